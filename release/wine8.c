// What Go's runtime needs and Wine 8 lacks. It is built as bcryptprimitives.dll,
// which every Go program loads at its start, for the prefix of `make platforms`.
#include <windows.h>
#include <ntsecapi.h>
#include <string.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) {
	return RtlGenRandom(data, (ULONG)size);
}

// os.RemoveAll asks for a newer way of deleting, and falls back on the older if that is
// "not supported". Wine 8 answers "not implemented", so nothing could be removed.
#define NOT_IMPLEMENTED ((LONG)0xC0000002)
#define NOT_SUPPORTED ((LONG)0xC00000BB)

static LONG(WINAPI *wine_set_information)(HANDLE, void *, void *, ULONG, ULONG);

static LONG WINAPI set_information(HANDLE file, void *status, void *data, ULONG size, ULONG kind) {
	LONG result = wine_set_information(file, status, data, size, kind);
	return result == NOT_IMPLEMENTED ? NOT_SUPPORTED : result;
}

// export_entry finds where a library keeps the offset of a function.
static DWORD *export_entry(BYTE *library, const char *name) {
	IMAGE_NT_HEADERS *headers = (void *)(library + ((IMAGE_DOS_HEADER *)library)->e_lfanew);
	IMAGE_EXPORT_DIRECTORY *exports = (void *)(library + headers->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_EXPORT].VirtualAddress);
	DWORD *names = (void *)(library + exports->AddressOfNames);
	WORD *ordinals = (void *)(library + exports->AddressOfNameOrdinals);
	DWORD *offsets = (void *)(library + exports->AddressOfFunctions);
	for (DWORD i = 0; i < exports->NumberOfNames; i++) {
		if (strcmp((char *)library + names[i], name) == 0) {
			return &offsets[ordinals[i]];
		}
	}
	return NULL;
}

// Offsets have 32 bits, so this library must be linked to lie just above ntdll.
BOOL WINAPI DllMain(HINSTANCE self, DWORD reason, void *reserved) {
	if (reason != DLL_PROCESS_ATTACH) {
		return TRUE;
	}
	BYTE *ntdll = (BYTE *)GetModuleHandleA("ntdll.dll");
	DWORD *entry = export_entry(ntdll, "NtSetInformationFile");
	UINT_PTR offset = (BYTE *)set_information - ntdll;
	DWORD protection;
	if (!entry || offset > MAXDWORD || !VirtualProtect(entry, sizeof *entry, PAGE_READWRITE, &protection)) {
		return FALSE;
	}
	wine_set_information = (void *)(ntdll + *entry);
	*entry = (DWORD)offset;
	return VirtualProtect(entry, sizeof *entry, protection, &protection);
}
