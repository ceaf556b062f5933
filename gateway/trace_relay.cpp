#include "gateway/trace_relay.hpp"

#include "actors/faults/fault_message.hpp"
#include "http/responses.hpp"

namespace nadcast {
namespace {

// A host that takes longer sends its page again with the next call.
constexpr Duration kWaitForHosts = 400ms;

struct Gathering {
  size_t awaited = 0;
  std::vector<Record<wire::TracePage>> pages;
  std::vector<std::string> silent;
  std::optional<Error> refusal;

  void conclude(const Exchange& exchange) const {
    if (refusal) return respond_error(exchange, *refusal);
    capnp::MallocMessageBuilder builder;
    auto answer = builder.initRoot<wire::TracePages>();
    auto list = answer.initPages(count_of(pages));
    for (unsigned i = 0; i < list.size(); ++i) list.setWithCaveats(i, *pages[i]);
    write_texts(answer.initSilentNodes(count_of(silent)), silent);
    const Bytes body = encode(builder);
    respond(exchange, make_head(200, "application/octet-stream", body.size()), body);
  }
};

std::optional<Record<wire::ReadTrace>> call_in(const std::string& body) try {
  return Record<wire::ReadTrace>::decode(Bytes::copy_of(body));
} catch (const kj::Exception&) {
  return std::nullopt;
}

}  // namespace

void relay_trace_call(const Exchange& exchange, const KnownMap& map, Calls& calls) {
  read_small_body(exchange, [exchange, &map, &calls](const std::string& body) {
    const auto call = body.empty() ? std::nullopt : call_in(body);
    if (!call)
      return respond_error(exchange,
                           {Cause::INVALID, "the body must be a ReadTrace; use nadcast trace"});
    const auto gathering = std::make_shared<Gathering>(map.all().nodes.size());
    for (const NodeConfig& node : map.all().nodes) {
      calls.call(
          host_of(node), kWaitForHosts, [call](Message& message) { message->setReadTrace(**call); },
          [exchange, gathering, name = node.name](const Result<wire::Envelope::Reader>& answer) {
            if (answer) {
              gathering->pages.emplace_back(answer->getTracePage());
            } else if (answer.error().cause == Cause::UNAVAILABLE) {
              gathering->silent.push_back(name);
            } else {
              gathering->refusal = answer.error();
            }
            if (--gathering->awaited == 0) gathering->conclude(exchange);
          });
    }
  });
}

}  // namespace nadcast
