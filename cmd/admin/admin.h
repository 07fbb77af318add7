/* cmd/admin/admin.h: the commands about connections and about the server itself, with their state
 * and their parts of INFO. */
#pragma once

struct admin;
struct clients;

struct admin *admin_create(struct clients *clients);
/* After the clients have gone. */
void admin_destroy(struct admin *admin);
void admin_tick(struct admin *admin);
