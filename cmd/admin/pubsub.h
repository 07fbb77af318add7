/* cmd/admin/pubsub.h: subscribing, publishing and PUBSUB. */
#pragma once

#include "cmd/engine/command.h"

extern const struct command_group pubsub_commands;
