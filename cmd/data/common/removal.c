#include "cmd/data/common/removal.h"

void removal_delete(struct call *call, struct slice key, struct record *record, bool lazy)
{
    db_delete(call->db, record, lazy);
    call_changed(call, key, EVENT_GENERIC, "del");
}

void removal_delete_logged(struct call *call, struct slice key, struct record *record, bool lazy)
{
    removal_delete(call, key, record, lazy);
    CALL_LOG(call, lazy ? SLICE("UNLINK") : SLICE("DEL"), key);
}

void removal_make_way(struct db *db, struct slice key)
{
    struct record *record = db_find(db, key);
    if (record != NULL)
        db_delete(db, record, db->store->settings->lazyfree_lazy_server_del);
}
