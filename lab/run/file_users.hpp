// Those who use plain files while the audience watches: some ask for files at random, and one may
// be making a bulk copy. Every byte that they get is checked.
#pragma once

#include "lab/run/audience.hpp"
#include "lab/scenario/random_stream.hpp"
#include "lab/scenario/scenario.hpp"

namespace nadcast {

// Times count from the audience's creation.
struct FileUse {
  struct Request {
    Duration answered{};
    Duration took{};
  };

  // One write or read of the bulk copy's file, from the end of the one before.
  struct Pass {
    bool is_write = false;
    Duration took{};
    uint64_t disk_bytes = 0;  // For a write, this includes the parity.
  };

  std::vector<Request> requests;
  std::vector<Pass> passes;
  size_t failed = 0;
  size_t wrong = 0;
  std::string first_problem;
};

class FileUsers {
 public:
  FileUsers(ClusterClient& cluster, const FileSet& files, const std::string& token, uint64_t seed);

  // Lets time pass until the file is there.
  Result<> store(uint32_t file);

  // They stop when the audience is dismissed.
  void start(Audience& audience, Duration copy_from);

  const FileUse& use() const { return use_; }

 private:
  using Reply = ClusterClient::Reply;

  void send(const char* method, const std::string& target, const Bytes& body,
            std::function<void(const Reply&)> use);
  void await_request();
  void write_copy();
  void read_copy();
  void note_pass(bool is_write, uint64_t disk_bytes);
  bool is_sound(const Reply& reply, std::optional<uint32_t> checksum = {});

  ClusterClient& cluster_;
  const FileSet& files_;
  HttpHeaders authorization_;
  RandomStream contents_;
  RandomStream requests_;
  std::vector<uint32_t> checksums_;
  Bytes copy_;
  Duration pass_began_{};
  Audience* audience_ = nullptr;
  FileUse use_;
  Lifetime lifetime_;
};

}  // namespace nadcast
