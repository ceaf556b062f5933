// What put, record and import have in common: sending a body to a network node, and watching the
// ingest on a second connection.
#pragma once

#include "cli/client/api.hpp"
#include "cli/commands.hpp"
#include "http/put_query.hpp"

namespace nadcast {

PutQuery query_of(const PutOptions& options);

// A put of what is at `path`, or on standard input for "-".
struct FilePut {
  std::string target;  // The gateway's URL, without a query.
  PutQuery query;
  std::string token;
  std::string path;
  std::string prefix;  // What the body has before the file.
  std::function<void(double share)> on_progress;
  Task before_telling;
};

// Gives the reply's body. A large one goes on where an earlier run was interrupted, and is tried
// again if its connection breaks.
std::string put_file(const Api& api, FilePut put);

// Gives up the interrupted put of that name. Throws if there is none.
void cancel_put(const Api& api, const std::string& name, const std::string& token);

// From the body of the reply to a put.
void print_stored(const Api& api, const std::string& json);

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
