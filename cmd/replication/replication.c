#include "cmd/replication/replication.h"

#include "cmd/replication/commands.h"
#include "cmd/replication/full_sync.h"
#include "cmd/replication/report.h"
#include "cmd/replication/role.h"

static bool cut_link(void *context)
{
    return link_cut(context);
}

struct replication *replication_create(struct clients *clients, struct config *config)
{
    struct engine *engine = clients->engine;
    struct replication *self = mem_zalloc(NULL, sizeof *self);
    self->engine = engine;
    self->config = config;
    history_init(&self->history, &engine->changes, &engine->replica_memory);
    replicas_init(&self->replicas, clients, &self->history);
    self->waits.replicas = &self->replicas;
    LIST_INIT(&self->waits.list);
    self->link = (struct link){.engine = engine,
                               .replicas = &self->replicas,
                               .host = &self->host,
                               .input.account = &engine->replica_memory,
                               .late_input.account = &engine->replica_memory};
    clients->kill_primary_link = cut_link;
    clients->primary_link_context = &self->link;
    engine_add_commands(engine, &replication_commands, self);
    engine_add_commands(engine, &wait_commands, &self->waits);
    report_register(self);
    role_take_up(self);
    return self;
}

void replication_destroy(struct replication *self)
{
    link_end(&self->link);
    payload_end(&self->replicas.payload);
    history_release(&self->history);
    mem_free(NULL, self, sizeof *self);
}

void replication_start(struct replication *self, const struct replication_host *host)
{
    self->host = *host;
    self->replicas.payload.persist = self->waits.persist = host->persist;
    history_resume(&self->history, self->engine->gates.replica);
}

int64_t replication_run(struct replication *self)
{
    int64_t link_ms = self->link.state != LINK_NONE ? link_run(&self->link) : NEVER_MS;
    int64_t sync_ms = full_sync_run(&self->replicas);
    replicas_run(&self->replicas);
    waits_run(&self->waits);
    return MIN(link_ms, sync_ms);
}

void replication_settings_changed(struct replication *self)
{
    replicas_update_gate(&self->replicas);
}

bool replication_has_caught_up(void *replication)
{
    struct replication *self = replication;
    if (replicas_have_caught_up(&self->replicas))
        return true;
    replicas_ask_for_acks(&self->replicas, false);
    return false;
}
