/* cmd/engine/roster.h: who has signed up for which name, findable from both sides. Watched keys,
 * blocked clients and subscriptions are all rosters. Both sides keep the order of joining.
 * All zeros is an empty roster, and an empty set of memberships. */
#pragma once

#include "core/base/map.h"

#include <sys/queue.h>

struct session;

struct membership {
    TAILQ_ENTRY(membership) of_name;
    TAILQ_ENTRY(membership) of_member;
    struct roster *roster;
    struct map_entry *name;
    struct session *session;
    bool mark; /* For the roster's user. */
};

struct memberships {
    TAILQ_HEAD(, membership) list;
    size_t count;
};

struct roster {
    struct map names; /* To struct memberships, linked by of_name. */
};

/* The members of a name, or NULL if it has none. */
static inline struct memberships *roster_members(const struct roster *roster, struct slice name)
{
    return roster->names.count > 0 ? map_get(&roster->names, name) : NULL;
}

struct membership *roster_find(const struct roster *roster, struct slice name,
                               const struct memberships *own, const struct session *session);
/* Returns NULL if the session is a member already. `account` pays for the membership. */
struct membership *roster_join(struct roster *roster, struct slice name, struct memberships *own,
                               struct session *session, struct mem_account *account);
void roster_leave(struct membership *membership, struct memberships *own,
                  struct mem_account *account);
void roster_leave_all(struct memberships *own, struct mem_account *account);
