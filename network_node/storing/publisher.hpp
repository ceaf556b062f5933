// Takes a recording's editions to the catalog, each once all that it describes is durable, and
// books the disk time for writing the next.
#pragma once

#include <deque>

#include "actors/calls.hpp"
#include "actors/lifetime.hpp"
#include "network_node/reading/allowance.hpp"
#include "network_node/storing/intake.hpp"

namespace nadcast {

class Publisher {
 public:
  // Runs once: when the last edition is durable, or with the reason to stop. It may destroy the
  // publisher.
  using OnEnded = std::function<void(const Result<>&)>;

  Publisher(ReadContext& context, Calls& calls, ShardWriter& writer, OnEnded on_ended)
      : context_(context),
        calls_(calls),
        writer_(writer),
        on_ended_(std::move(on_ended)),
        timer_(context.ports.clock()) {}

  void offer(Edition edition);
  // Nothing is published until release(), and then only once all that has been begun is written.
  void hold() { needed_stripes_ = UINT64_MAX; }
  void release() { needed_stripes_ = std::min(needed_stripes_, writer_.stripes_begun()); }
  // When stripes have been written.
  void advance();
  void give_up();

  // Whether what has been recorded stays if it ends now. That of one which admission refused does
  // not.
  bool is_kept() const { return published_.has_value() && !is_refused_; }
  Duration recorded() const { return published_ ? published_->time : 0us; }

 private:
  void on_answer(const Edition& edition, const Result<wire::Envelope::Reader>& answer);
  void book_for(const Edition& edition);
  void on_booked(const Result<StreamId>& stream);

  ReadContext& context_;
  Calls& calls_;
  ShardWriter& writer_;
  OnEnded on_ended_;
  std::deque<std::pair<uint64_t, Edition>> waiting_;  // Each for so many stripes.
  std::optional<Edition> durable_;                    // The newest that has yet to be published.
  std::optional<Edition> published_;
  std::optional<Edition> measured_;  // The bit rate counts from here.
  bool is_calling_ = false;
  uint64_t needed_stripes_ = 0;
  bool is_refused_ = false;
  Time last_published_{};
  // The second is for a higher rate, and takes the first's place once it is granted.
  std::deque<Allowance> allowances_;
  Timer timer_;
  Lifetime lifetime_;
};

}  // namespace nadcast
