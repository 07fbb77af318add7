#include "cmd/config/config.h"

#include "cmd/config/types.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

void config_init(struct config *config)
{
    *config = (struct config){.store = store_default_settings, .file = mem_string(SLICE(""))};
    for (size_t i = 0; i < setting_count; i++) {
        const struct setting *setting = &settings[i];
        bool is_string = setting->type->parse != NULL && setting->type->release != NULL;
        if (setting->initial == NULL && !is_string)
            continue;
        char *text = (char *)(setting->initial != NULL ? setting->initial : "");
        struct error err;
        if (setting_assign(setting, config, &text, 1, &err) < 0)
            abort(); /* The table contradicts itself. */
    }
    config->persist.save.given = false;
}

void config_release(struct config *config)
{
    for (size_t i = 0; i < setting_count; i++)
        setting_release(&settings[i], config);
    string_list_release(&config->rename_places);
    string_list_release(&config->inert);
    free(config->file);
    config->file = NULL;
}

static int check_databases(const char *name, const struct db_values *values, int64_t databases,
                           struct error *err)
{
    for (size_t i = 0; i < values->count; i++) {
        if (values->items[i].db >= databases)
            return error_set(err, ERR_INVALID,
                             "%s names database %d, but the databases are 0 to %" PRId64, name,
                             values->items[i].db, databases - 1);
    }
    return 0;
}

static int check_budgets(const struct store_settings *store, struct error *err)
{
    int64_t total = 0;
    for (size_t i = 0; i < store->db_maxmemory.count; i++) {
        if (__builtin_add_overflow(total, store->db_maxmemory.items[i].value, &total))
            return error_set(err, ERR_INVALID, "the db-maxmemory budgets are too large to add up");
    }
    if (store->maxmemory > 0 && total > store->maxmemory)
        return error_set(err, ERR_INVALID,
                         "the db-maxmemory budgets add up to %" PRId64
                         " bytes, more than maxmemory (%" PRId64 ")",
                         total, store->maxmemory);
    return 0;
}

static int check_listening(const struct config *config, struct error *err)
{
    bool tcp = config->bind.count > 0 && (config->port != 0 || config->tls_port != 0);
    if (!tcp && config->unixsocket[0] == '\0')
        return error_set(err, ERR_INVALID,
                         "nowhere to listen: give bind and port or tls-port, or unixsocket");
    if (config->port != 0 && config->port == config->tls_port)
        return error_set(err, ERR_INVALID,
                         "port and tls-port are both %" PRId64 "; for TLS alone, set port to 0",
                         config->port);
    return 0;
}

int config_check(const struct config *config, struct error *err)
{
    const struct store_settings *store = &config->store;
    if (config->persist.dir[0] == '\0')
        return error_set(err, ERR_INVALID, "dir is empty; it must name the data folder");
    if (check_databases("db-maxmemory", &store->db_maxmemory, store->databases, err) < 0 ||
        check_databases("db-maxmemory-policy", &store->db_maxmemory_policy, store->databases, err) <
            0 ||
        check_budgets(store, err) < 0)
        return err->code;
    return check_listening(config, err);
}

void config_set_replicaof(struct config *config, const char *host, int port)
{
    struct string_list primary = {0}; /* `host` may point into the old list. */
    if (host != NULL) {
        char digits[16];
        snprintf(digits, sizeof digits, "%d", port);
        string_list_add(&primary, slice_from_string(host));
        string_list_add(&primary, slice_from_string(digits));
    }
    string_list_release(&config->replicaof);
    config->replicaof = primary;
}
