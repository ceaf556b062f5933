#include "actors/live/shard_borrower.hpp"

#include <sys/mman.h>
#include <sys/socket.h>

#include <array>
#include <mutex>

#include "actors/live/loan_socket.hpp"
#include "actors/live/shard_arena.hpp"

namespace nadcast {
namespace {

// Returns travel together, but soon: a disk that gets its slots back finds them still cached.
constexpr size_t kReturnsWorthSending = 8;
constexpr Duration kSendReturnsAfter = 200ms;
constexpr int kPacketsPerTurn = 64;

}  // namespace

// What we hold of one lender. Each borrowed payload keeps it alive, and with it the socket and the
// mapping. So a payload stays good even if its disk dies.
class ShardBorrower::Account : public std::enable_shared_from_this<Account> {
 public:
  Account(EventLoop& loop, FileDescriptor socket) : loop_(loop), socket_(std::move(socket)) {}
  ~Account() {
    if (is_mapped()) ::munmap(arena_, ShardArena::kBytes);
  }

  const FileDescriptor& socket() const { return socket_; }
  bool is_mapped() const { return arena_ != MAP_FAILED; }

  // False, with errno, if it could not.
  bool map_arena() {
    if (const FileDescriptor file = receive_arena(socket_))
      arena_ = ::mmap(nullptr, ShardArena::kBytes, PROT_READ, MAP_SHARED, file.get(), 0);
    return is_mapped();
  }

  Bytes borrow(const Loan& loan) {
    const auto* bytes = static_cast<const uint8_t*>(arena_) + loan.offset;
    const auto give_back = [account = shared_from_this(), id = loan.id](const void* /*bytes*/) {
      account->give_back(id);
    };
    return {std::shared_ptr<const void>(bytes, give_back), {bytes, loan.size}};
  }

 private:
  // On whichever thread lets go of the payload last.
  void give_back(uint64_t id) {
    const std::lock_guard alone(mutex_);
    returns_.push_back(id);
    if (returns_.size() % kReturnsWorthSending == 0) send_returns();
    send_rest_later();
  }

  void send_returns() {
    while (!returns_.empty()) {
      const auto ids = std::span(returns_).last(std::min(returns_.size(), kMaxLoansReturnedAtOnce));
      if (::send(socket_.get(), ids.data(), ids.size_bytes(), MSG_NOSIGNAL) < 0 && errno != EPIPE)
        return;
      returns_.resize(returns_.size() - ids.size());
    }
  }

  void send_rest_later() {
    if (returns_.empty() || std::exchange(will_send_, true)) return;
    loop_.after(kSendReturnsAfter, [account = shared_from_this()] {
      const std::lock_guard alone(account->mutex_);
      account->will_send_ = false;
      account->send_returns();
      account->send_rest_later();
    });
  }

  EventLoop& loop_;
  FileDescriptor socket_;
  void* arena_ = MAP_FAILED;
  std::mutex mutex_;
  std::vector<uint64_t> returns_;
  bool will_send_ = false;
};

struct ShardBorrower::Lender {
  Lender(EventLoop& loop, FileDescriptor socket)
      : account(std::make_shared<Account>(loop, std::move(socket))),
        watch(loop, account->socket().get()) {}

  std::shared_ptr<Account> account;
  ReadWatch watch;
};

ShardBorrower::ShardBorrower(EventLoop& loop, const std::string& socket,
                             std::function<void(Packet)> on_packet)
    : loop_(loop), on_packet_(std::move(on_packet)), listener_(listen_for_lenders(socket)) {
  if (listener_) listener_watch_.emplace(loop, listener_.get()).once_readable([this] { accept(); });
}

ShardBorrower::~ShardBorrower() = default;

void ShardBorrower::accept() {
  const Task wait = [this] {
    if (listener_watch_) listener_watch_->once_readable([this] { accept(); });
  };
  FileDescriptor socket = accept_lender(listener_);
  // Out of descriptors, most likely: trying again at once would only spin.
  if (!socket) return loop_.after(100ms, wait);
  receive(lenders_.emplace(lenders_.end(), loop_, std::move(socket)));
  wait();
}

void ShardBorrower::receive(std::list<Lender>::iterator lender) {
  const auto wait_or_end = [&](bool is_empty) {
    is_empty ? lender->watch.once_readable([this, lender] { receive(lender); })
             : void(lenders_.erase(lender));
  };
  Account& account = *lender->account;
  if (!account.is_mapped() && !account.map_arena()) return wait_or_end(errno == EAGAIN);

  for (int i = 0; i < kPacketsPerTurn; ++i) {
    Loan loan;
    std::array<uint8_t, kMaxLentEnvelopeBytes> envelope;
    std::array parts{iovec{&loan, sizeof loan}, iovec{envelope.data(), envelope.size()}};
    msghdr message{.msg_iov = parts.data(), .msg_iovlen = parts.size()};
    const ssize_t count = ::recvmsg(account.socket().get(), &message, 0);
    if (count < 0) return wait_or_end(errno == EAGAIN);
    if (std::cmp_less(count, sizeof loan) || loan.size > kMaxShardBytes ||
        loan.offset > ShardArena::kBytes - loan.size)
      return wait_or_end(/*is_empty=*/false);
    on_packet_(
        {Bytes::copy_of(std::span(envelope).first(count - sizeof loan)), account.borrow(loan)});
  }
  loop_.post([this, lender] { receive(lender); });
}

}  // namespace nadcast
