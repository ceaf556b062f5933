// The viewers of a network node: their admission, their limits, and the rendition that each is on.
//
// A viewer is on one rung of its title's ladder, and has a stream of that alone. It changes rungs
// only once the new stream has been granted. A new viewer then takes its place.
#pragma once

#include "network_node/playing/changeover.hpp"
#include "network_node/playing/entrance.hpp"
#include "network_node/playing/switch_attempt.hpp"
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

  // Gives the rung to serve a segment from. That is the one `asked` for, unless there is no room
  // for its stream. Sound asks for none. `use` is to call find_or_add().
  void choose_rung(const Request& request, std::optional<size_t> asked, Viewer::SegmentName name,
                   const OffsetIn& position, const std::function<void(size_t rung)>& use);

  // Null, and answered, if the node or the client is full.
  Viewer* find_or_add(const Request& request, size_t rung);
  Viewer* find(const Key& key);
  // Null unless the viewer has just changed rungs.
  Changeover* changeover_of(const Key& key);

  void on_revised(const PlayableRef& playable);
  void on_title_removed(TitleId title);

  bool is_watching(TitleId origin) const;
  size_t size() const { return entrance_.waiting() + seats_.size(); }
  void report(wire::NetworkMemory::Builder report) { entrance_.report(report); }

 private:
  struct Seat {
    explicit Seat(Clock& clock) : step_down(clock) {}

    void end_changeover() {
      if (changeover) changeover->end();
      changeover.reset();
    }

    std::optional<Viewer> viewer;  // Absent only while it is replaced.
    std::optional<Changeover> changeover;
    Time changed_over{};
    Timer step_down;
  };

  struct Switch {
    explicit Switch(Clock& clock) : patience(clock) {}

    std::optional<SwitchAttempt> attempt;
    std::function<void(bool may_switch)> answer;  // Of the request that waits for it.
    Timer patience;
    Time next_step_up{};
    Time next_step_down{};
  };

  MemoryLedger::Need need_of(const Playable& playable) const;
  // Answers the request if it is for a viewer too many.
  bool refuses(const Request& request) const;
  void seat(const Request& request, size_t rung, const OffsetIn& start, Duration waited,
            const std::vector<Viewer::OnAdmitted>& answers);
  void step_down_later(const Request& request, const OffsetIn& start, Duration waited);
  size_t own_rung(const Request& request);
  std::optional<size_t> take_grant(const Request& request, size_t asked, size_t own);
  bool may_attempt(const Key& key, bool is_down);
  void on_attempt_changed(const Key& key, bool is_down);
  std::vector<SwitchAttempt::Choice> choices_for(const Request& request, size_t asked, size_t own,
                                                 const OffsetIn& position);
  void keep_rounds();
  void on_round();

  ReadContext& context_;
  const NetworkSettings& settings_ = context_.settings;
  Manifests& manifests_;
  Entrance entrance_{context_};
  std::map<Key, Seat> seats_;
  std::map<Key, Switch> switches_;
  Timer round_timer_{context_.ports.clock()};
};

}  // namespace nadcast
