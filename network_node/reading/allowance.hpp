// Disk time for a recording or a fast scan: a ticket for a stream that pushes nothing, and in whose
// rounds the disks do the reads or writes that name it.
#pragma once

#include "network_node/reading/read_context.hpp"

namespace nadcast {

class Allowance final : private Ticket::Holder {
 public:
  // Runs with each stream that is granted; or, for a newcomer, with its refusal, and may then
  // destroy the allowance. One that is `returning` asks for as long as it lasts.
  using OnAnswer = std::function<void(const Result<StreamId>&)>;

  Allowance(ReadContext& context, TitleId title, const Demand& demand, bool returning,
            OnAnswer on_answer, uint64_t viewer = 0);
  ~Allowance() { release_link(); }

  const Demand& demand() const { return demand_; }
  bool is_granted() const { return ticket_ && !ticket_->is_waiting(); }
  // Null while it waits to ask again.
  Ticket* ticket() { return ticket_.get(); }
  // Before it is dropped, so that its slot need not wait for the lease to run out.
  void give_up();

 private:
  void ask();
  void on_admitted(wire::StreamAdmitted::Reader admitted, bool is_new) override;
  void on_refused(const Error& error) override;
  void on_stream_lost() override { ask(); }
  void on_never_admitted() override { wait_as_newcomer(); }
  void wait_as_newcomer();
  void book_link(StreamId stream);
  void release_link();

  ReadContext& context_;
  TitleId title_;
  Demand demand_;
  bool returning_;
  uint64_t viewer_;
  OnAnswer on_answer_;
  std::unique_ptr<Ticket> ticket_;
  StreamId stream_{};
  Timer timer_;
};

}  // namespace nadcast
