package sqltext

// IsTypo allows one slip: a letter too many, too few or wrong, or two in each other's place.
func IsTypo(word, meant string) bool {
	const shortest = 4
	if min(len(word), len(meant)) < shortest {
		return false
	}
	for word != "" && meant != "" && word[0] == meant[0] {
		word, meant = word[1:], meant[1:]
	}
	for word != "" && meant != "" && word[len(word)-1] == meant[len(meant)-1] {
		word, meant = word[:len(word)-1], meant[:len(meant)-1]
	}
	swapped := len(word) == 2 && len(meant) == 2 && word[0] == meant[1] && word[1] == meant[0]
	return swapped || max(len(word), len(meant)) == 1
}
