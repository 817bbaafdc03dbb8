/* Preloaded into what the tests start, to keep it off the network. srun and mpirun always listen on
   every address, and SLURM's daemons on that or on the host name's.
   A process with TEST_NODE set takes that for its host name, and MPI takes it for another node. */
#define _GNU_SOURCE
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

int gethostname(char *name, size_t size) {
    const char *node = getenv("TEST_NODE");
    strncpy(name, node ? node : "localhost", size);
    return 0;
}

int bind(int socket, const struct sockaddr *address, socklen_t size) {
    union {
        struct sockaddr_storage any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    } local;
    if (size > sizeof local) size = sizeof local;
    memcpy(&local, address, size);
    if (address->sa_family == AF_INET) local.v4.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    if (address->sa_family == AF_INET6) local.v6.sin6_addr = in6addr_loopback;
    return syscall(SYS_bind, socket, &local, size);
}
