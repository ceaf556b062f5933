// One put, from the request to the answer:
//
//   hold the name ─▶ ingest, cut and write ─▶ write the manifest ─▶ flush ─▶ enter in the catalog
//
// The title exists only after the last step, and by then all its shards are on stable storage.
#pragma once

#include "actors/calls.hpp"
#include "actors/config.hpp"
#include "gateway/network_node/shard_writer.hpp"
#include "striping/stripe_cutter.hpp"

namespace nadcast {

class Upload : public std::enable_shared_from_this<Upload> {
 public:
  struct Context {
    Ports& ports;
    const Config& config;
    Calls& calls;
    DiskWatch& disks;
    const std::vector<std::string>& other_managers;
  };

  // `on_ended` runs once the request has been answered, and is to let go of the upload.
  Upload(Context context, Exchange exchange, std::string name, IngestMode mode, Task on_ended);

  void start();
  void on_written(wire::Written::Reader written);

  // None until the file manager has chosen it.
  TitleId id() const { return id_; }
  const std::string& name() const { return name_; }
  std::string progress_json() const;

 private:
  // Wraps a member function as a callback that does nothing once the upload has ended.
  template <class... Args>
  auto while_running(void (Upload::*step)(Args...));

  void on_layout(const Result<wire::Envelope::Reader>& answer);
  void ask_other_clusters();
  void on_other_cluster(const Result<wire::Envelope::Reader>& answer);
  void begin_ingest();
  void advance();
  void on_output(const Result<Bytes>& piece);
  Result<> take_events();
  Result<> on_event(wire::IngestEvent::Reader event);
  Result<> write_manifest(wire::Presentation::Reader presentation);
  Result<> take_outline(wire::IngestEvent::Outline::Reader outline);
  wire::Title::Builder begin_record(capnp::MessageBuilder& builder) const;
  void on_flushed(const Result<>& flushed);
  void on_entered(const Result<wire::Envelope::Reader>& answer);
  void on_hang_up();
  void give_up(const Error& error);
  void end();

  Context context_;
  Exchange exchange_;
  TitleId id_{};
  std::string name_;
  IngestMode mode_;
  Task on_ended_;
  size_t clusters_awaited_ = 0;

  std::optional<ShardWriter> writer_;
  std::optional<StripeCutter> cutter_;
  std::shared_ptr<ByteSource> ingest_;
  bool reading_ = false;
  std::vector<uint8_t> unparsed_;

  std::vector<std::string> notes_;
  double progress_ = 0;
  uint32_t peak_unit_bytes_ = 0;
  std::optional<Record<wire::Title>> record_;  // Once ingest has finished.
  bool flushing_ = false;
};

}  // namespace nadcast
