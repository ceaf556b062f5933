#include "actors/live/shard_lender.hpp"

#include <sys/socket.h>

#include <array>

#include "actors/live/loan_socket.hpp"

namespace nadcast {
namespace {

constexpr size_t kWorthLending = 16 * kKiB;
constexpr Duration kCallAgainAfter = 2s;
constexpr Duration kTidyEvery = 2s;

}  // namespace

Buffer ShardLender::buffer(size_t size) {
  if (connected_ == 0 || size < kWorthLending) return Buffer(size);
  std::optional<Buffer> shared = arena_->allocate(size);
  return shared ? std::move(*shared) : Buffer(size);
}

bool ShardLender::lend(const std::string& to, const Packet& packet) {
  if (!arena_ || packet.payload.empty()) return false;
  Borrower& borrower = borrowers_[to];
  // Looking now spares us a wake-up for each return.
  borrower.socket ? take_returns(borrower) : call(to, borrower);
  tidy_later();

  const std::optional<uint64_t> offset = arena_->offset_of(packet.payload);
  if (!borrower.socket || !offset || packet.envelope.size() > kMaxLentEnvelopeBytes) return false;
  Loan loan{++last_id_, *offset, packet.payload.size()};
  std::array parts{iovec{&loan, sizeof loan},
                   iovec{const_cast<uint8_t*>(packet.envelope.data()), packet.envelope.size()}};
  const msghdr message{.msg_iov = parts.data(), .msg_iovlen = parts.size()};
  if (::sendmsg(borrower.socket.get(), &message, MSG_NOSIGNAL) < 0) return false;
  borrower.loans.emplace(loan.id, packet.payload);
  return true;
}

size_t ShardLender::loans() const {
  size_t count = 0;
  for (const auto& [name, borrower] : borrowers_) count += borrower.loans.size();
  return count;
}

void ShardLender::call(const std::string& name, Borrower& borrower) {
  if (EventLoop::now() < borrower.next_call) return;
  borrower.next_call = EventLoop::now() + kCallAgainAfter;
  if (const std::string socket = socket_of_(name); !socket.empty())
    borrower.socket = call_borrower(socket, arena_->file());
  if (borrower.socket) ++connected_;
}

void ShardLender::take_returns(Borrower& borrower) {
  std::array<uint64_t, kMaxLoansReturnedAtOnce> ids;
  ssize_t count = 0;
  while ((count = ::recv(borrower.socket.get(), ids.data(), sizeof ids, 0)) > 0) {
    for (const uint64_t id : std::span(ids).first(count / sizeof ids[0])) borrower.loans.erase(id);
  }
  // After any other error, the borrower may still be reading what it holds.
  if (count < 0 && errno != ECONNRESET) return;
  borrower = {};
  --connected_;
}

void ShardLender::tidy_later() {
  if (std::exchange(will_tidy_, true)) return;
  loop_.after(kTidyEvery, [this] {
    will_tidy_ = false;
    for (auto& [name, borrower] : borrowers_) {
      if (borrower.socket) take_returns(borrower);
    }
    if (arena_->trim()) tidy_later();
  });
}

}  // namespace nadcast
