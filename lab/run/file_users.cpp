#include "lab/run/file_users.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "striping/dispersal.hpp"

namespace nadcast {
namespace {

constexpr const char* kCopyPath = "/api/files/copy";
constexpr Duration kBackoffAfterFailure = 1s;

// This is above the numbers of the random streams that any scenario's workloads use.
constexpr uint64_t kFirstRandomStream = 1 << 20;

std::string path_of(uint32_t file) {
  return fmt::format("/api/files/file{}", file + 1);
}

Bytes draw_bytes(RandomStream& random, uint64_t size) {
  Buffer buffer(size);
  for (uint64_t offset = 0; offset < size; offset += sizeof(uint64_t)) {
    const uint64_t word = random.bits();
    std::memcpy(buffer.data() + offset, &word, sizeof word);  // A buffer is of whole words.
  }
  return std::move(buffer).freeze();
}

}  // namespace

FileUsers::FileUsers(ClusterClient& cluster, const FileSet& files, const std::string& token,
                     uint64_t seed)
    : cluster_(cluster),
      files_(files),
      authorization_(bearer(token)),
      contents_(seed, kFirstRandomStream),
      requests_(seed, kFirstRandomStream + 1),
      copy_(draw_bytes(contents_, files.copy_bytes)) {}

Result<> FileUsers::store(uint32_t file) {
  const Bytes bytes = draw_bytes(contents_, files_.bytes_of(file));
  checksums_.push_back(crc32c(bytes.span()));
  const Reply reply =
      cluster_.fetch({"PUT", path_of(file) + '?' + files_.layout, authorization_}, bytes);
  return reply.ok() ? Result<>()
                    : fail(Cause::UNAVAILABLE, "cannot store a file: " + reply.problem());
}

void FileUsers::start(Audience& audience, Duration copy_from) {
  audience_ = &audience;
  if (files_.rate_per_s > 0) await_request();
  pass_began_ = copy_from;
  if (!copy_.empty()) audience.at(copy_from, [this] { write_copy(); });
}

void FileUsers::send(const char* method, const std::string& target, const Bytes& body,
                     std::function<void(const Reply&)> use) {
  cluster_.send({method, target, authorization_}, body, lifetime_.guard(std::move(use)));
}

void FileUsers::await_request() {
  const Duration asked =
      audience_->elapsed() + from_seconds(requests_.exponential(files_.rate_per_s));
  audience_->at(asked, [this, asked] {
    const auto file = static_cast<uint32_t>(requests_.uniform() * files_.count);
    send("GET", path_of(file), {}, [this, asked, file](const Reply& reply) {
      const Duration now = audience_->elapsed();
      if (is_sound(reply, checksums_[file])) use_.requests.push_back({now, now - asked});
    });
    await_request();
  });
}

void FileUsers::write_copy() {
  send("PUT", kCopyPath, copy_, [this](const Reply& reply) {
    if (!is_sound(reply))
      return audience_->at(audience_->elapsed() + kBackoffAfterFailure, [this] { write_copy(); });
    const auto stored = nlohmann::json::parse(reply.body);
    const uint64_t data_shards = stored.at("data_shards");
    note_pass(
        /*is_write=*/true,
        copy_.size() * (data_shards + stored.at("parity_shards").get<uint64_t>()) / data_shards);
    read_copy();
  });
}

void FileUsers::read_copy() {
  send("GET", kCopyPath, {}, [this](const Reply& reply) {
    note_pass(/*is_write=*/false, is_sound(reply, crc32c(copy_.span())) ? copy_.size() : 0);
    send("DELETE", kCopyPath, {}, [this](const Reply& /*removal*/) { write_copy(); });
  });
}

void FileUsers::note_pass(bool is_write, uint64_t disk_bytes) {
  const Duration now = audience_->elapsed();
  use_.passes.push_back({is_write, now - std::exchange(pass_began_, now), disk_bytes});
}

bool FileUsers::is_sound(const Reply& reply, std::optional<uint32_t> checksum) {
  const std::span body(reinterpret_cast<const uint8_t*>(reply.body.data()), reply.body.size());
  if (reply.ok() && (!checksum || crc32c(body) == *checksum)) return true;
  ++(reply.ok() ? use_.wrong : use_.failed);
  if (use_.first_problem.empty())
    use_.first_problem = reply.ok() ? reply.url + " has wrong bytes" : reply.problem();
  return false;
}

}  // namespace nadcast
