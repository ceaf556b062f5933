// One put, from its first byte to its record:
//
//   hold the name ─▶ take in, cut and write ─▶ flush ─▶ enter in the catalog
//
// The title exists only after the last step, and by then all its shards are on stable storage. A
// recording is entered again and again while it is taken in, by its publisher. One that continues
// another copies that one's stripes meanwhile, and is first entered once it has them all.
#pragma once

#include "actors/calls.hpp"
#include "network_node/reading/manifests.hpp"
#include "network_node/storing/intake.hpp"
#include "network_node/storing/publisher.hpp"
#include "network_node/storing/stripe_copier.hpp"
#include "striping/layout_wish.hpp"

namespace nadcast {

class Upload : public std::enable_shared_from_this<Upload> {
 public:
  struct Context {
    ReadContext& reads;
    Ports& ports;
    const NetworkSettings& settings;
    Calls& calls;
    Manifests& manifests;
    const std::vector<std::string>& other_managers;
  };

  struct Request {
    std::string name;
    IngestOptions ingest;  // Unless it is a file.
    LayoutWish wish;
    Duration keep{};    // Of a recording.
    TitleRef original;  // Of a rendition.
    bool restores = false;
    uint64_t backup_id = 0;

    static Request for_rendition(const TitleRef& original, uint32_t height);
  };

  struct Stored {
    Record<wire::Title> record;
    std::vector<std::string> notes;
  };

  // Runs once, and is to let go of the upload.
  using OnEnded = std::function<void(const Result<Stored>&)>;

  Upload(Context context, std::shared_ptr<ByteSource> body, Request request, OnEnded on_ended);

  void start();
  void on_written(wire::Written::Reader written);
  // While nobody waits for it, it goes as far as it can without being entered.
  void set_awaited(bool is_awaited);
  // Does nothing once it has ended.
  void give_up(const Error& error);

  // None until the file manager has chosen it.
  TitleId id() const { return id_; }
  const std::string& name() const { return request_.name; }
  const LayoutWish& wish() const { return request_.wish; }
  // Whether this node or one of its disks is to leave the cluster.
  bool uses_what_is_retired() const;
  double progress() const { return intake_ ? intake_->progress() : 0; }
  std::string progress_json(uint64_t received_bytes) const;

 private:
  // Wraps a member function as a callback that does nothing once the upload has ended.
  template <class... Args>
  auto while_running(void (Upload::*step)(Args...));

  void on_layout(const Result<wire::Envelope::Reader>& answer);
  void ask_other_clusters();
  void on_other_cluster(const Result<wire::Envelope::Reader>& answer);
  void on_resumed(const Result<PlayableRef>& recording);
  void begin_intake();
  void begin_recording(const PlayableRef& resumed);
  void begin_ingest();
  void advance();
  void on_piece(const Result<Bytes>& piece);
  void on_flushed(const Result<>& flushed);
  void on_entered(const Result<wire::Envelope::Reader>& answer);
  Record<wire::Title> completed(wire::Title::Reader taken_in) const;
  void on_published(const Result<>& published);
  void end(const Result<Stored>& outcome);

  Context context_;
  std::shared_ptr<ByteSource> body_;
  TitleId id_{};
  uint64_t serial_ = 0;
  Request request_;
  OnEnded on_ended_;
  size_t clusters_awaited_ = 0;

  // Of the recording that it continues.
  TitleId resumed_origin_{};
  Unit resumed_units_ = 0;

  std::optional<ShardWriter> writer_;
  std::optional<StripeCopier> copier_;
  std::vector<uint8_t> scan_levels_;
  std::optional<Publisher> publisher_;
  std::unique_ptr<Intake> intake_;
  std::shared_ptr<ByteSource> source_;
  bool reading_ = false;
  std::optional<Record<wire::Title>> record_;  // Once all is flushed.
  bool flushing_ = false;
  bool is_awaited_ = true;
};

// For IngestOptions.
Bytes brief_of(wire::Presentation::Reader presentation, uint64_t offset);

}  // namespace nadcast
