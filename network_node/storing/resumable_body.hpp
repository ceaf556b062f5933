// The body of a put that outlasts its connections. Each request that resumes it takes the place of
// the one before, and is the one that gets the answer.
#pragma once

#include "actors/http.hpp"
#include "actors/lifetime.hpp"

namespace nadcast {

class ResumableBody final : public ByteSource {
 public:
  // `on_interrupted` runs each time that the client has gone.
  ResumableBody(uint64_t size, Task on_interrupted)
      : size_(size), on_interrupted_(std::move(on_interrupted)) {}

  // For a request with the body from `offset` on, which is at most received().
  void attach(Exchange exchange, uint64_t offset);
  // Lets go of the client, if there is one, and returns it.
  Exchange detach();
  // Null while it is interrupted.
  const Exchange& client() const { return client_; }
  uint64_t size() const { return size_; }
  uint64_t received() const { return received_; }

  void read(std::function<void(Result<Bytes>)> on_piece) override;

 private:
  void pull();
  void on_piece(const Result<Bytes>& piece);
  void interrupt();

  uint64_t size_;
  Task on_interrupted_;
  uint64_t received_ = 0;
  std::function<void(Result<Bytes>)> reader_;
  bool has_ended_ = false;  // The reader has been told of the end.

  Exchange client_;
  uint64_t client_offset_ = 0;  // Of its next byte.
  enum class Reading { kIdle, kUnderWay, kDone } reading_ = Reading::kIdle;
  Lifetime connection_;
};

}  // namespace nadcast
