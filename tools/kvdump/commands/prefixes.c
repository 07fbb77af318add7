#include "tools/kvdump/commands/commands.h"
#include "tools/kvdump/text/escape.h"
#include "tools/kvdump/text/units.h"

enum { DEFAULT_CHILDREN_SHOWN = 10 };

struct tree_view {
    struct job *job;
    struct prefix_tree tree;
    size_t shown;
    struct buf name;
    bool has_inexact;
};

static int count_entry(void *context, struct entry *entry, struct error *err)
{
    if (!entry_is_key(entry))
        return 0;
    if (entry_measure(entry, err) < 0)
        return err->code;
    prefix_tree_add(context, entry->item.key, entry->memory);
    return 0;
}

static struct slice spell(struct tree_view *view, const struct prefix *prefix)
{
    view->name.size = 0;
    prefix_spell(prefix, &view->name);
    return buf_slice(&view->name);
}

static void print_figures(const struct tree_view *view, struct total total, bool is_exact,
                          int depth)
{
    buf_printf(view->job->out, "%11s%c %6s %14s  %*s", show_size(total.memory).text,
               is_exact ? ' ' : '+', show_share(total.memory, view->tree.root.total.memory).text,
               show_count(total.keys).text, 2 * depth, "");
}

static void print_branch(struct tree_view *view, const struct prefix *prefix, int depth)
{
    struct buf *out = view->job->out;
    print_figures(view, prefix->total, prefix->is_exact, depth);
    view->has_inexact |= !prefix->is_exact;
    if (prefix->parent == NULL)
        buf_append_string(out, "(all keys)");
    else
        escape_text(out, spell(view, prefix));
    buf_append_byte(out, '\n');
    const struct prefix *child = prefix->first_child;
    for (size_t i = 0; child != NULL && i < view->shown; i++, child = child->next)
        print_branch(view, child, depth + 1);
    struct total rest = prefix_rest(prefix, view->shown);
    if (prefix->first_child != NULL && rest.keys > 0) {
        print_figures(view, rest, true, depth + 1);
        buf_append_string(out, "(other keys)\n");
    }
}

static void json_branch(struct tree_view *view, const struct prefix *prefix)
{
    struct json *json = &view->job->json;
    json_open(json, NULL, '{');
    json_bytes(json, "prefix", spell(view, prefix));
    json_count(json, "keys", prefix->total.keys);
    json_count(json, "memory", prefix->total.memory);
    json_bool(json, "exact", prefix->is_exact);
    json_open(json, "children", '[');
    const struct prefix *child = prefix->first_child;
    for (size_t i = 0; child != NULL && i < view->shown; i++, child = child->next)
        json_branch(view, child);
    json_close(json, ']');
    total_json(prefix_rest(prefix, view->shown), "other", json);
    json_close(json, '}');
}

static void print_tree(struct tree_view *view)
{
    struct buf *out = view->job->out;
    buf_printf(out, "%11s  %6s %14s  PREFIX\n", "MEMORY", "SHARE", "KEYS");
    print_branch(view, &view->tree.root, 0);
    if (view->has_inexact)
        buf_append_string(out, "+ at least: there were too many prefixes to count them all\n");
}

int command_prefixes(struct job *job)
{
    struct tree_view view = {
        .job = job,
        .shown = job->options.limit > 0 ? (size_t)job->options.limit : DEFAULT_CHILDREN_SHOWN,
    };
    prefix_tree_init(&view.tree, &job->options.prefixes);
    int status = job_scan(job, count_entry, &view.tree);
    prefix_tree_sort(&view.tree);
    if (status == 0 && job->options.json)
        json_branch(&view, &view.tree.root);
    else if (status == 0)
        print_tree(&view);
    prefix_tree_release(&view.tree);
    buf_release(&view.name);
    return status;
}
