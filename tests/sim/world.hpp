// A simulated cluster that is ready, with the figures that tests ask of it.
#pragma once

#include <doctest/doctest.h>

#include <list>
#include <set>

#include "lab/sim_player.hpp"
#include "tests/support/settings.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {

using Type = wire::Envelope;

// Two seconds at 3 Mbit/s. An Atlas III carries eight such streams, and a ninth as contingency.
inline constexpr size_t kPaperSegmentBytes = 750'000;

class World : public SimCluster {
 public:
  // Without a network cache, which would hide what the disks do.
  explicit World(Config config = {}, uint64_t seed = 1,
                 const std::vector<NodeConfig>& joiners = {});

  // Stores it, or fails the test.
  const SyntheticTitle& store(const std::string& name, const SyntheticTitle::Shape& shape,
                              const std::string& query = "");
  // Begins to record it at its own pace. The reply is there once it has ended.
  const std::optional<Reply>& record(const std::string& name, const SyntheticTitle::Shape& shape,
                                     const std::string& query = "");
  const SyntheticTitle& title(const std::string& name) const { return stored_.at(name); }
  // Gives a stored title these renditions, or fails the test.
  void add_ladder(const std::string& name, const std::vector<uint32_t>& heights);
  // Stores a file of random bytes and gives them, or fails the test.
  std::string store_file(const std::string& name, size_t size, const std::string& query = "");
  Reply change(const char* method, const std::string& target, const std::string& body = "");
  SimPlayer& play(const std::string& name, Duration buffer = 10s,
                  std::optional<Duration> start = {}, int speed = 1);
  SimPlayer& play_direct(const std::string& name, Duration buffer = 10s);
  void run_until_players_finish();

  // Added up over all players.
  size_t stalls() const;
  size_t failures() const;
  size_t refusals() const;

  // From /api/status, once the heartbeats have caught up.
  uint64_t sum_over_disks(const std::string& key);
  // From /api/status as it is.
  std::vector<uint64_t> by_disk(const std::string& key);
  uint64_t total(const std::string& key);
  std::multiset<std::string> sources(const std::string& title = "");
  std::multiset<size_t> viewers();
  size_t streams();
  size_t waiting();
  uint64_t overhead(const std::string& key);
  std::vector<std::string> titles();

  // A JSON pointer into /api/status, such as "/healing/bad_shards", and what is there as text.
  std::string status(const std::string& pointer);

  // The same for one key of a node or disk. Empty if the map lacks it.
  std::string status_of_member(const std::string& name, const std::string& key);

  // These wait for the answer.
  Reply ask_to_join(const std::string& node);
  Reply ask_to_retire(const std::vector<std::string>& names, bool cancels = false);

  // Lets time pass until it is so, or fails the test.
  void await(const std::function<bool()>& is_so, Duration limit = 2min);
  void await_healed();

  // Fails the test if the fault is refused.
  void strike(const Fault& fault);

  // Whether the title is as it was stored, even without these disks.
  bool is_whole(const std::string& name, const std::vector<std::string>& without = {});

  void kill_all();
  void start_all();

 private:
  std::map<std::string, SyntheticTitle> stored_;
  std::list<std::optional<Reply>> recordings_;
  std::list<SimPlayer> players_;
};

inline NodeConfig nad(const std::string& name, const std::string& cluster = "") {
  return {.name = name, .role = NodeRole::kNad, .disks = {{name}}, .cluster = cluster};
}

// Calls `use` with the envelope of a message that a tap has seen.
template <class Use>
auto with_envelope(const SentMessage& message, Use use) {
  capnp::FlatArrayMessageReader reader(as_words(message.packet.envelope));
  return use(reader.getRoot<wire::Envelope>());
}

}  // namespace nadcast::test
