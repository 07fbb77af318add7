#include "cmd/engine/roster.h"

struct membership *roster_find(const struct roster *roster, struct slice name,
                               const struct memberships *own, const struct session *session)
{
    const struct map_entry *entry = map_find(&roster->names, name);
    if (entry == NULL || own->count == 0)
        return NULL;
    /* Either side may be long, so search the shorter. */
    const struct memberships *members = entry->value;
    bool by_name = members->count < own->count;
    struct membership *at = TAILQ_FIRST(by_name ? &members->list : &own->list);
    while (at != NULL && (at->session != session || at->name != entry))
        at = by_name ? TAILQ_NEXT(at, of_name) : TAILQ_NEXT(at, of_member);
    return at;
}

struct membership *roster_join(struct roster *roster, struct slice name, struct memberships *own,
                               struct session *session, struct mem_account *account)
{
    if (roster_find(roster, name, own, session) != NULL)
        return NULL;
    struct map_entry *entry = map_insert(&roster->names, name);
    if (entry->value == NULL)
        entry->value = mem_zalloc(NULL, sizeof(struct memberships));
    struct memberships *members = entry->value;
    if (members->count++ == 0)
        TAILQ_INIT(&members->list);
    if (own->count++ == 0)
        TAILQ_INIT(&own->list);

    /* Every member pays for the name, because any of them may be the last to hold it. */
    mem_charge(account, name.size);
    struct membership *membership = mem_alloc(account, sizeof *membership);
    *membership = (struct membership){.roster = roster, .name = entry, .session = session};
    TAILQ_INSERT_TAIL(&members->list, membership, of_name);
    TAILQ_INSERT_TAIL(&own->list, membership, of_member);
    return membership;
}

void roster_leave(struct membership *membership, struct memberships *own,
                  struct mem_account *account)
{
    struct memberships *members = membership->name->value;
    TAILQ_REMOVE(&members->list, membership, of_name);
    TAILQ_REMOVE(&own->list, membership, of_member);
    own->count--;
    mem_refund(account, membership->name->key_size);
    if (--members->count == 0) {
        mem_free(NULL, members, 0);
        map_remove(&membership->roster->names, membership->name);
        map_shrink(&membership->roster->names);
    }
    mem_free(account, membership, sizeof *membership);
}

void roster_leave_all(struct memberships *own, struct mem_account *account)
{
    while (own->count > 0)
        roster_leave(TAILQ_FIRST(&own->list), own, account);
}
