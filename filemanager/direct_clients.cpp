#include "filemanager/direct_clients.hpp"

#include <fmt/core.h>

namespace nadcast {
namespace {

constexpr size_t kMaxClients = 100'000;
constexpr size_t kMaxTicketsOfClient = 32;
// One that is cut off from us may still be reading a copy that has been replaced.
constexpr Duration kForgetAfter = 20s;

}  // namespace

std::optional<Capability> DirectClients::let_in(wire::Envelope::Reader message,
                                                const Bytes& payload) {
  auto capability = Capability::of(message, payload, settings_.secret, ports_.unix_time());
  if (!capability || !allows(*capability, message) ||
      (clients_.size() >= kMaxClients && !clients_.contains(capability->client)))
    return std::nullopt;
  // The capability for a copy names the same client, and must not change what that reads.
  Client& client = clients_.try_emplace(capability->client, capability->title).first->second;
  client.last_heard = ports_.now();
  return capability;
}

bool DirectClients::allows(const Capability& capability, wire::Envelope::Reader message) {
  using Type = wire::Envelope;
  switch (message.which()) {
    case Type::HEARTBEAT:
      return allows(capability, message.getHeartbeat());
    case Type::FIND_TITLE:
      return message.getFindTitle().isOrigin() &&
             TitleId{message.getFindTitle().getOrigin()} == capability.title;
    case Type::REQUEST_STREAM:
      return allows(capability, message.getRequestStream());
    case Type::JUMP_STREAM:
      return !admission_.is_anothers(TicketId{message.getJumpStream().getTicket()},
                                     capability.client);
    case Type::END_STREAM:
      return !admission_.is_anothers(TicketId{message.getEndStream()}, capability.client);
    case Type::DONE:
    case Type::REFUSED:
      return true;
    default:
      return false;
  }
}

bool DirectClients::allows(const Capability& capability, wire::RequestStream::Reader request) {
  const std::string& client = capability.client;
  const TicketId ticket{request.getTicket()};
  const TitleRef title = catalog_.find_copy_or_replica(TitleId{request.getTitle()});
  // Without a number, a viewer's claim to be returning could not be checked.
  if ((title && title->origin != capability.title) || admission_.is_anothers(ticket, client) ||
      admission_.is_anothers(TicketId{request.getReplaces()}, client) ||
      (request.getViewer() == 0 && !request.hasDemand()))
    return false;
  if (!request.hasDemand() && admission_.tickets_of(client) < kMaxTicketsOfClient) return true;
  // A demand says for itself how much of the disks' time it books.
  admission_.refuse(
      client, ticket,
      {Cause::CONFLICT, request.hasDemand() ? "fast scan needs a network node"
                                            : fmt::format("a direct client may have {} viewers",
                                                          kMaxTicketsOfClient)});
  return false;
}

// A ticket that we do not know is put on the stream that it names.
bool DirectClients::allows(const Capability& capability, wire::Heartbeat::Reader heartbeat) const {
  if (!heartbeat.isNetwork()) return false;
  const wire::NetworkReport::Reader report = heartbeat.getNetwork();
  const auto is_anothers = [&](uint64_t ticket) {
    return admission_.is_anothers(TicketId{ticket}, capability.client);
  };
  for (const auto ticket : report.getTickets()) {
    const Title* title = admission_.title_of(StreamId{ticket.getStream()});
    if (is_anothers(ticket.getId()) || (title && title->origin != capability.title)) return false;
  }
  for (const uint64_t ticket : report.getUnusedTickets()) {
    if (is_anothers(ticket)) return false;
  }
  return report.getTickets().size() + admission_.tickets_of(capability.client) <=
         4 * kMaxTicketsOfClient;
}

void DirectClients::write_access(const Capability& held, const Title& title,
                                 wire::Found::DirectAccess::Builder access) const {
  access.setCapability(Capability{held.client, title.id, held.expires}.sign(settings_.secret));
  std::map<std::string, std::vector<std::string>> disks_by_url;
  for (const NodeConfig& node : settings_.map.own().nodes) {
    for (const DiskConfig& disk : node.disks) {
      if (title.layout.includes(disk.name)) disks_by_url[node.url()].push_back(disk.name);
    }
  }
  auto nodes = access.initNodes(count_of(disks_by_url));
  for (unsigned i = 0; const auto& [url, disks] : disks_by_url) {
    nodes[i].setUrl(url);
    write_texts(nodes[i++].initDisks(count_of(disks)), disks);
  }
}

void DirectClients::tell_of_managers(const std::string& client) {
  const ClusterMap& whole = settings_.map.all();
  ClusterMap managers;
  managers.cluster = whole.cluster;
  managers.nodes.clear();
  for (const std::string& name : whole.managers_of(whole.cluster)) {
    managers.nodes.push_back({.name = name,
                              .role = NodeRole::kFileManager,
                              .advertise = whole.find_node(name)->url(),
                              .cluster = whole.cluster});
  }
  Message message;
  managers.write_to(message->initMap());
  ports_.send(client, message);
}

void DirectClients::on_map_changed() {
  for (const auto& [name, client] : clients_) tell_of_managers(name);
}

std::vector<std::string> DirectClients::readers_of(TitleId origin) const {
  std::vector<std::string> names;
  for (const auto& [name, client] : clients_) {
    if (client.origin == origin) names.push_back(name);
  }
  return names;
}

bool DirectClients::knows_all() const {
  return settings_.secret.empty() || ports_.now() - started_ > settings_.down_after();
}

void DirectClients::forget_the_silent() {
  const Time oldest = ports_.now() - std::max(kForgetAfter, settings_.down_after());
  std::erase_if(clients_, [&](const auto& entry) { return entry.second.last_heard < oldest; });
}

}  // namespace nadcast
