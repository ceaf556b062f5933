// What put and record have in common: sending a body to a network node, and watching the ingest on
// a second connection.
#pragma once

#include "cli/client/api.hpp"
#include "cli/commands.hpp"
#include "http/put_query.hpp"

namespace nadcast {

PutQuery query_of(const PutOptions& options);

// Prints the title that was stored. Notes are told as they come, after `label`. `on_poll` runs a
// few times a second, with the report if there is one.
void upload(const Api& api, HttpCall call, const std::string& label,
            const std::function<void(const std::optional<PutReport>&)>& on_poll,
            const Task& before_telling);

// The same for a put that makes something else than a title. Gives the reply's body.
std::string put_telling_notes(const Api& api, HttpCall call, const std::string& label,
                              const std::function<void(const std::optional<PutReport>&)>& on_poll,
                              const Task& before_telling);

}  // namespace nadcast
