#include "core/base/digest.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

static unsigned char secret[XXH3_SECRET_DEFAULT_SIZE];

void digest_set_secret(struct slice entropy)
{
    XXH3_generateSecret(secret, sizeof secret, entropy.data, entropy.size);
}

__attribute__((constructor)) static void set_fixed_secret(void)
{
    digest_set_secret(SLICE("kvd"));
}

uint64_t digest_of(struct slice bytes)
{
    return XXH3_64bits_withSecret(bytes.data, bytes.size, secret, sizeof secret);
}
