#include "filemanager/catalog_service.hpp"

#include <fmt/format.h>

#include "striping/tree.hpp"

namespace nadcast {
namespace {

// With very slow heartbeats, the put would otherwise time out.
constexpr Duration kLongestHoldOfPut = 40s;

}  // namespace

CatalogService::CatalogService(Parts parts, uint64_t incarnation, Duration predecessor_lasts)
    : parts_(parts),
      incarnation_(incarnation),
      predecessor_expiry_(parts.ports.now() + predecessor_lasts) {}

void CatalogService::on_call(wire::Envelope::Reader message) {
  using Type = wire::Envelope;
  const Caller caller = Caller::of(message);
  switch (message.which()) {
    case Type::FIND_TITLE:
      return find_title(caller, message.getFindTitle());
    case Type::LIST_TITLES:
      return list_titles(caller);
    case Type::READ_LOG:
      return send_log_page(caller, message.getReadLog());
    case Type::LIST_NAMES:
      if (parts_.names && parts_.map_keeper.is_committed() && !refuses_as_stale(caller))
        parts_.names->on_list_request(caller, message.getListNames());
      return;
    case Type::REMOVE_TITLE:
      return remove_title(caller, TitleId{message.getRemoveTitle()});
    case Type::RENAME_TITLE:
      return rename_title(caller, message.getRenameTitle());
    case Type::FOLLOW_NAMING:
      parts_.renames.follow(Naming::from(message.getFollowNaming()));
      return caller.answer(parts_.ports, Result<>());
    case Type::BEGIN_PUT:
      return begin_put(caller, message.getBeginPut());
    case Type::FINISH_PUT:
      return finish_put(caller, message.getFinishPut());
    case Type::ABORT_PUT:
      return abort_put(caller, TitleId{message.getAbortPut()});
    default:
      return;
  }
}

// A majority that we do not hear may be obeying a successor, and may have removed titles.
bool CatalogService::refuses_as_stale(const Caller& caller) const {
  const std::vector<std::string> silent = parts_.roster.silent_disks();
  if (parts_.roster.voters_among(silent) < parts_.roster.majority() ||
      silent.size() <= parts_.settings.parity_shards)
    return false;
  caller.answer(parts_.ports, fail(Cause::UNAVAILABLE, fmt::format("most disks are down: {}",
                                                                   fmt::join(silent, ", "))));
  return true;
}

void CatalogService::find_title(const Caller& caller, wire::FindTitle::Reader query,
                                const AddToFound& add) {
  if (refuses_as_stale(caller)) return;
  // A new cluster is answered only once our successors, too, will know that they must ask it.
  if (query.isName() && query.hasClaim()) {
    if (parts_.names && parts_.map_keeper.is_committed())
      parts_.names->on_claim(caller, query.getName(), query.getClaim());
    return;
  }
  const TitleRef title = query.isName() ? parts_.catalog.find(query.getName())
                                        : parts_.catalog.find_by_origin(TitleId{query.getOrigin()});
  Message message;
  auto found = message->initFound();
  if (title) {
    found.setTitle(*title->record);
    parts_.replicas.on_asked_for(title->origin);
    parts_.admission.write_prospects(*title, query, found);
    if (!query.isName()) parts_.old_copies.on_asked_for(title->family());
    add ? add(*title, found) : write_renditions(*title, found);
  }
  if (query.isName() && query.getPurpose() == wire::FindTitle::Purpose::PUT)
    parts_.puts.write_prospects(query.getName(), found);
  if (!title && query.isName() && parts_.names) parts_.names->vouch(query.getName(), found);
  found.setClusters(static_cast<uint16_t>(parts_.settings.map.all().founded.size()));
  found.setClusterUs(microseconds(parts_.clock.now()));
  if (query.isName()) write_loads(found);
  caller.answer(parts_.ports, message);
}

void CatalogService::write_renditions(const Title& title, wire::Found::Builder found) const {
  const std::vector<TitleRef> renditions = renditions_of(title, parts_.catalog.by_name());
  if (renditions.empty()) return;
  auto list = found.initRenditions(count_of(renditions));
  for (unsigned i = 0; i < list.size(); ++i) {
    list[i].setOrigin(raw(renditions[i]->origin));
    list[i].setHeight(renditions[i]->record->getHeight());
    list[i].setSizeBytes(renditions[i]->record->getSizeBytes());
  }
}

// Tickets are counted as they are now, and the rest as of the last heartbeat.
void CatalogService::write_loads(wire::Found::Builder found) const {
  const std::vector<std::string> nodes = parts_.roster.network_nodes_for_work();
  auto loads = found.initNetworkNodes(count_of(nodes));
  for (unsigned i = 0; i < loads.size(); ++i) {
    const Roster::Member& node = parts_.roster.members().at(nodes[i]);
    loads[i].setName(node.name);
    loads[i].setLoad(node.other_load + parts_.admission.tickets_of(node.name));
    loads[i].setIsFull(node.memory && (*node.memory)->getIsFull());
  }
}

void CatalogService::list_titles(const Caller& caller) const {
  if (refuses_as_stale(caller)) return;
  Message message;
  auto list = message->initTitles(parts_.catalog.listed());
  unsigned i = 0;
  for (const auto& [name, title] : parts_.catalog.by_name()) {
    if (!is_hidden_name(name)) list.setWithCaveats(i++, *title->record);
  }
  caller.answer(parts_.ports, message);
}

void CatalogService::send_log_page(const Caller& caller, wire::LogPosition::Reader after) const {
  if (refuses_as_stale(caller)) return;
  Message message;
  parts_.catalog.write_page(after, message->initLogPage());
  message->getLogPage().setClusters(
      static_cast<uint16_t>(parts_.settings.map.all().founded.size()));
  caller.answer(parts_.ports, message);
}

void CatalogService::remove_title(const Caller& caller, TitleId origin) {
  if (!parts_.roster.are_most_voters_up()) {
    return caller.answer(parts_.ports,
                         fail(Cause::UNAVAILABLE, "a removal needs most disks to be up"));
  }
  // The title that it has just replaced would get the name back. The caller repeats its call.
  const TitleRef title = parts_.catalog.find_by_origin(origin);
  if (title && title->record->getReplaces() != 0 && parts_.catalog.is_unsettled(title->name))
    return;
  parts_.catalog.remove(removal_of(origin));
  if (has_predecessor_expired())
    parts_.catalog.copies().answer_when_durable(removal_of(origin), caller);
}

void CatalogService::rename_title(const Caller& caller, wire::RenameTitle::Reader request) {
  const TitleRef title = parts_.catalog.find_by_origin(TitleId{request.getOrigin()});
  if (!title || title->is_replaced()) return caller.answer(parts_.ports, fail(title_removed()));
  if (const std::string name = request.getName(); name != title->name) {
    if (const Result<> allowed = check_can_rename(*title, request.getNamedAt()); !allowed)
      return caller.answer(parts_.ports, allowed);
    if (parts_.catalog.is_unsettled(title->name)) return;
    const TitleId id{request.getRequest() ^ incarnation_};
    if (parts_.names && !parts_.puts.is_secured(id)) {
      return secure_name(caller, id, name,
                         [this, caller, kept = Record<wire::RenameTitle>(request)] {
                           rename_title(caller, *kept);
                         });
    }
    if (const Result<> taken = parts_.puts.take_name(id, name); !taken)
      return caller.answer(parts_.ports, taken);
    parts_.renames.rename(*title, name, id);
  }
  if (has_predecessor_expired())
    parts_.renames.answer_when_settled(caller, title->id, title->origin);
}

Result<> CatalogService::check_can_rename(const Title& title, uint64_t named_at) const {
  if (const Roster::Member* old = parts_.roster.member_without_map())
    return fail(Cause::CONFLICT, fmt::format("renaming needs {} to be upgraded", old->name));
  if (!parts_.roster.are_most_voters_up())
    return fail(Cause::UNAVAILABLE, "renaming needs most disks to be up");
  if (title.record->getNamedAt() != named_at)
    return fail(Cause::CONFLICT,
                fmt::format("it has been renamed to \"{}\" meanwhile", title.name));
  return check_can_lose_name(*title.record);
}

void CatalogService::begin_put(const Caller& caller, wire::BeginPut::Reader put) {
  const TitleId id{put.getRequest() ^ incarnation_};
  if (put.hasReplicaOf() && !parts_.puts.wants_copy(id, origin_of(put.getReplicaOf())))
    return caller.answer(parts_.ports, Result<>());
  if (!parts_.settings.map.all().is_founded()) {
    return caller.answer(
        parts_.ports, fail(Cause::UNAVAILABLE, "the other clusters have yet to take this one in"));
  }
  const LayoutWish wish = LayoutWish::from(put.getWish());
  const Result<Layout> layout = put.hasReplicaOf()
                                    ? parts_.puts.begin_replica(id, put.getReplicaOf())
                                    : parts_.puts.begin(id, put.getName(), wish, caller.name);
  if (!layout) return caller.answer(parts_.ports, fail(layout.error()));
  const TitleRef resumed = parts_.puts.resumed_by(id);
  if (parts_.names && !put.hasReplicaOf() && !resumed && !parts_.puts.is_secured(id)) {
    return secure_name(
        caller, id, put.getName(),
        [this, caller, kept = Record<wire::BeginPut>(put)] { begin_put(caller, *kept); });
  }
  Message message;
  auto begun = message->initPutBegun();
  begun.setIsNameSecured(true);
  begun.setTitle(raw(id));
  begun.setSerial(parts_.puts.serial_of(id));
  layout->write_to(begun.initLayout());
  if (resumed) begun.setResumed(*resumed->record);
  const auto [recordings, readers] = parts_.admission.writers_and_readers();

  const std::vector<uint8_t> levels =
      scan_levels_of(parts_.settings, wish.tree,
                     (recordings + (wish.is_recording ? 1.0 : 0.0)) / std::max(readers, 1U));
  begun.setScanLevels(kj::arrayPtr(levels.data(), levels.size()));
  caller.answer(parts_.ports, message);
}

void CatalogService::finish_put(const Caller& caller, wire::Title::Reader title) {
  if (!parts_.names || !parts_.puts.needs_securing(title)) return enter(caller, title);
  secure_name(caller, TitleId{title.getId()}, title.getName(),
              [this, caller, kept = Record<wire::Title>(title)] { enter(caller, *kept); });
}

void CatalogService::secure_name(const Caller& caller, TitleId id, const std::string& name,
                                 Task go_on) {
  if (const Result<> held = parts_.puts.hold_for_securing(id, name); !held)
    return caller.answer(parts_.ports, held);
  parts_.names->secure(id, name,
                       [this, caller, id, go_on = std::move(go_on)](const Result<>& outcome) {
                         parts_.puts.on_secured(id, outcome);
                         outcome ? go_on() : caller.answer(parts_.ports, outcome);
                       });
}

void CatalogService::enter(const Caller& caller, wire::Title::Reader title) {
  const Result<> entered = parts_.puts.finish(title);
  if (!entered) return caller.answer(parts_.ports, entered);
  // A replica may have been renamed at home while it was being copied.
  if (parts_.names && title.getReplica())
    parts_.renames.follow(parts_.names->naming_of(origin_of(title)));
  // Only a new name waits. A recording's next revision would have to wait too.
  const TitleId id{title.getId()};
  const bool is_new_name = origin_of(title) == id && !is_live(title);
  if (is_new_name && !has_predecessor_expired() && parts_.ports.now() - opened_ < kLongestHoldOfPut)
    return;
  is_new_name&& title.getReplaces() != 0
      ? parts_.renames.answer_when_settled(caller, id, TitleId{title.getReplaces()})
      : parts_.catalog.copies().answer_when_durable(id, caller);
}

void CatalogService::abort_put(const Caller& caller, TitleId id) {
  parts_.puts.abort(id);
  parts_.catalog.copies().answer_when_durable(id, caller);
}

}  // namespace nadcast
