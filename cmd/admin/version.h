/* cmd/admin/version.h: the Redis version that kvd reports, for clients that choose commands by it.
 */
#pragma once

#define REDIS_VERSION "7.2.0"
