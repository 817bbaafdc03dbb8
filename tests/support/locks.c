/* Preloaded to give flock the meaning that it has on many parallel file systems. With TEST_FLOCK
   set to "local" it succeeds, as it does for two jobs on different nodes. With "none" it fails. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

int flock(int descriptor, int operation) {
    const char *kind = getenv("TEST_FLOCK");
    if (kind && !strcmp(kind, "local")) return 0;
    errno = ENOLCK;
    return -1;
}
