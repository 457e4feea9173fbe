/* The version that the build system sets. */
#include <stbc/api.h>

const char* stbc_version(void) { return STBC_VERSION; }
