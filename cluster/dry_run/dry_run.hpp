// With "deliveries" false, the roles admit and book as ever, but no video moves. They do not know:
// the wiring gives them other parts. With "rehearse" too, shards of zeros still take the time of
// the drives and the links, and only their sizes travel.
#pragma once

#include "nad_node/disk.hpp"
#include "network_node/network_node.hpp"

namespace nadcast {

std::unique_ptr<Role> make_dry_disk(Ports& ports, DiskSettings settings, bool rehearses);

std::unique_ptr<Role> make_dry_network_node(Ports& ports, NetworkSettings settings,
                                            const std::string& token,
                                            std::vector<std::string> other_managers,
                                            bool rehearses);

// Sends the size of a shard of zeros in place of its bytes.
class SizesForBytes : public MessageFilter {
 public:
  // The levels whose shards are not stored. A read of one tells the disk its size.
  std::map<TitleId, std::shared_ptr<const Level>> levels;

  void on_send(Message& message, Bytes& payload) override {
    if (message->isShard() && is_zeros(payload))
      message->getShard().setRehearsedBytes(count_of(std::exchange(payload, {})));
    if (!message->isRead()) return;
    const ShardKey key = ShardKey::from(message->getRead().getKey());
    if (const auto level = levels.find(key.title);
        level != levels.end() && key.level == kPresentationLevel)
      message->getRead().setRehearsedBytes(level->second->map.shard_bytes(key.stripe));
  }

  Bytes payload_of(wire::Envelope::Reader message, const Bytes& payload) override {
    const uint32_t size = message.isShard() ? message.getShard().getRehearsedBytes() : 0;
    return size > 0 ? zeros(size) : payload;
  }
};

}  // namespace nadcast
