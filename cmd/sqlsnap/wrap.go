package main

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
)

// pageWidth is the number of columns that help and bench keep to.
const pageWidth = 80

// fitHelp also serves the pages that cobra writes, such as those of completion.
func fitHelp(root *cobra.Command) {
	wrapped := fmt.Sprint(".FlagUsagesWrapped ", pageWidth)
	root.SetUsageTemplate(strings.ReplaceAll(root.UsageTemplate(), ".FlagUsages", wrapped))
	help := root.HelpFunc()
	root.SetHelpFunc(func(cmd *cobra.Command, args []string) {
		cmd.Long = wrap(strings.ReplaceAll(cmd.Long, "\t", "  "))
		help(cmd, args)
	})
}

// wrap breaks each line that is wider than the page, at a space if it has one.
func wrap(text string) string {
	var b strings.Builder
	for line := range strings.Lines(text) {
		for utf8.RuneCountInString(strings.TrimSuffix(line, "\n")) > pageWidth {
			end := len(string([]rune(line)[:pageWidth]))
			if space := strings.LastIndexByte(line[:end+1], ' '); space > 0 {
				end = space
			}
			b.WriteString(line[:end] + "\n")
			line = strings.TrimPrefix(line[end:], " ")
		}
		b.WriteString(line)
	}
	return b.String()
}
