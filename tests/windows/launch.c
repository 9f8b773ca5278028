/* Runs the canmill.exe beside it with the same command line and streams, and ends with its exit status.

   Wine 8 sometimes loses the status of a program that exits while some of its threads are ending: Linux then
   sees it killed. The status on the Windows side is right, and this program has only one thread. */

#include <wchar.h>
#include <windows.h>

#define LAUNCH_FAILED 125

int main(void) {
    WCHAR program[2 * MAX_PATH];
    GetModuleFileNameW(NULL, program, MAX_PATH);
    wcscpy(wcsrchr(program, L'\\'), L"\\canmill.exe");

    /* A test that kills this program means to kill canmill. */
    HANDLE job = CreateJobObjectW(NULL, NULL);
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = {0};
    limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
    SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof limits);

    STARTUPINFOW startup = {.cb = sizeof startup, .dwFlags = STARTF_USESTDHANDLES};
    startup.hStdInput = GetStdHandle(STD_INPUT_HANDLE);
    startup.hStdOutput = GetStdHandle(STD_OUTPUT_HANDLE);
    startup.hStdError = GetStdHandle(STD_ERROR_HANDLE);
    PROCESS_INFORMATION child;
    if (!CreateProcessW(program, GetCommandLineW(), NULL, NULL, TRUE, 0, NULL, NULL, &startup, &child)) {
        return LAUNCH_FAILED;
    }
    AssignProcessToJobObject(job, child.hProcess);

    DWORD status = LAUNCH_FAILED;
    WaitForSingleObject(child.hProcess, INFINITE);
    GetExitCodeProcess(child.hProcess, &status);
    return status;
}
