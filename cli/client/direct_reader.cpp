#include "cli/client/direct_reader.hpp"

#include "actors/live/heap.hpp"
#include "cli/stop_signals.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"
#include "http/url.hpp"
#include "lab/live/live_session.hpp"

namespace nadcast {

Invitation DirectReader::ask_for_invitation(const Api& gateway, const std::string& name,
                                            const std::string& id) {
  HttpCall call{.url = gateway.url("/api/direct/" + percent_encode(name)) + id_query(id)};
  const Result<HttpReply> first = perform(call);
  if (first && first->status == 200) return or_throw(Invitation::parse(first->body));
  // The token stands in for a signed link, and goes only to a gateway that asks for one.
  if (first && first->status == 401) call.token = require_token();
  if (first && first->status == 404) {
    gateway.find_title(name, id);
    throw std::runtime_error("the gateway is of a release that has no direct clients");
  }
  return or_throw(Invitation::parse(gateway.call(call).body));
}

DirectReader::DirectReader(Invitation invitation, uint16_t port)
    : invitation_(std::move(invitation)),
      session_(
          or_throw(start_live_session(loop_, invitation_, port, [this](const std::string& line) {
            has_trouble_ = true;
            tell(line);
          }))) {
  Heap::tune_allocator();
  // The thread inherits the mask, and so leaves signals to the command.
  const StopSignals held_back;
  thread_ = std::thread([this] { loop_.run(); });
}

DirectReader::~DirectReader() {
  loop_.stop();
  thread_.join();
}

}  // namespace nadcast
