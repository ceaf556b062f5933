// The Unix socket over which a disk lends shards to a network node of the same machine.
//
// The lender calls, and first sends the descriptor of its arena. Each later message is a Loan and
// an envelope. The borrower answers with lists of the loans that it has done with. It closes the
// socket only once it holds none, so a socket that closes ends every loan.
#pragma once

#include "actors/live/posix.hpp"

namespace nadcast {

struct Loan {
  uint64_t id = 0;
  uint64_t offset = 0;  // In the arena.
  uint64_t size = 0;
};

inline constexpr size_t kMaxLentEnvelopeBytes = 1024;
inline constexpr size_t kMaxLoansReturnedAtOnce = 512;

// None of these blocks, and each gives no descriptor if it fails. Both ends must belong to one
// user. Names are abstract, so nodes in different network namespaces do not find each other.
FileDescriptor listen_for_lenders(const std::string& name);
FileDescriptor accept_lender(const FileDescriptor& listener);
FileDescriptor call_borrower(const std::string& name, const FileDescriptor& arena);
// With errno EAGAIN if it has yet to come.
FileDescriptor receive_arena(const FileDescriptor& socket);

}  // namespace nadcast
