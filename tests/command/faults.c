/* Preloaded into the command, this makes the file system behave as a network drive or a busy machine can.

   FAIL_CLOSE=TEXT   Closing a written file whose path contains TEXT loses its data and reports a full disk.
   BUSY_RENAMES=N    Every rename is refused as busy N times before it works.
   PAUSE_LOCK=PATH   The first file lock makes the file PATH, and waits until that is removed. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static int is_written_and_named(int file, const char *text) {
    char link[64], path[PATH_MAX] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) < 0) return 0;
    return (fcntl(file, F_GETFL) & O_ACCMODE) != O_RDONLY && strstr(path, text);
}

int close(int file) {
    const char *text = getenv("FAIL_CLOSE");
    if (!text || !is_written_and_named(file, text)) return REAL(close)(file);
    if (ftruncate(file, 0) != 0) abort();
    REAL(close)(file);
    errno = ENOSPC;
    return -1;
}

int rename(const char *from, const char *to) {
    static __thread int refused;
    const char *times = getenv("BUSY_RENAMES");
    if (times && refused++ < atoi(times)) {
        errno = EBUSY;
        return -1;
    }
    refused = 0;
    return REAL(rename)(from, to);
}

int flock(int file, int operation) {
    static int has_paused;
    const char *path = getenv("PAUSE_LOCK");
    if (path && !has_paused++) {
        REAL(close)(creat(path, 0600));
        while (access(path, F_OK) == 0) usleep(1000);
    }
    return REAL(flock)(file, operation);
}
