// The viewers of a network node: their admission, their limits, and the rendition that each is on.
//
// A viewer is on one rung of its title's ladder, and has a stream of that alone. It changes rungs
// as it would change nodes: a new viewer takes its place, and its stream replaces the old in one
// step.
#pragma once

#include "network_node/playing/entrance.hpp"
#include "network_node/playing/step_up.hpp"
#include "network_node/playing/viewer.hpp"

namespace nadcast {

class Viewers {
 public:
  // The title's origin, and the number in the viewer's URLs.
  using Key = std::pair<TitleId, uint64_t>;

  struct Request {
    Exchange exchange;
    Ladder ladder;
    uint64_t number = 0;

    Key key() const { return {ladder.original().title().origin, number}; }
  };

  // Gives the offset in level 1 that the player wants of a rung.
  using OffsetIn = std::function<uint64_t(const Playable&)>;

  Viewers(ReadContext& context, Manifests& manifests) : context_(context), manifests_(manifests) {}

  // For a new player. `answer` does not run if the request has been refused otherwise.
  void admit(const Request& request, const OffsetIn& start, const Viewer::OnAdmitted& answer);

  // Gives the rung to serve a segment from. That is the one `asked` for, unless it is higher than
  // the viewer's own and has no room. Sound asks for none. `use` is to call find_or_add().
  void choose_rung(const Request& request, std::optional<size_t> asked, const OffsetIn& position,
                   const std::function<void(size_t rung)>& use);

  // Null, and answered, if the node or the client is full.
  Viewer* find_or_add(const Request& request, size_t rung);
  Viewer* find(const Key& key);

  void on_revised(const PlayableRef& playable);
  void on_title_removed(TitleId title);

  bool is_watching(TitleId origin) const;
  size_t size() const { return entrance_.waiting() + seats_.size(); }
  void report(wire::NetworkMemory::Builder report) { entrance_.report(report); }

 private:
  struct Seat {
    explicit Seat(Clock& clock) : step_down(clock) {}

    std::optional<Viewer> viewer;  // Absent only while it is replaced.
    Timer step_down;
  };

  struct Ascent {
    std::optional<StepUp> attempt;
    Time next_attempt{};
    TitleId granted{};  // The viewer has been redirected to this, in place of a larger one.
  };

  MemoryLedger::Need need_of(const Playable& playable) const;
  // Answers the request if it is for a viewer too many.
  bool refuses(const Request& request) const;
  void seat(const Request& request, size_t rung, const OffsetIn& start, Duration waited,
            const std::vector<Viewer::OnAdmitted>& answers);
  void step_down_later(const Request& request, const OffsetIn& start, Duration waited);
  std::vector<Ticket::Request> requests_for(const Request& request, size_t from, size_t end,
                                            const OffsetIn& position);
  void keep_rounds();
  void on_round();

  ReadContext& context_;
  const NetworkSettings& settings_ = context_.settings;
  Manifests& manifests_;
  Entrance entrance_{context_};
  std::map<Key, Seat> seats_;
  std::map<Key, Ascent> ascents_;
  Timer round_timer_{context_.ports.clock()};
};

}  // namespace nadcast
