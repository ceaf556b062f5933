#include "striping/layout_wish.hpp"

namespace nadcast {
namespace {

template <class Number>
std::optional<Number> if_given(int64_t value) {
  return value < 0 ? std::nullopt : std::optional(static_cast<Number>(value));
}

}  // namespace

LayoutWish LayoutWish::like(const Layout& layout) {
  return {.data_shards = layout.data_shards(),
          .parity_shards = layout.parity_shards(),
          .group_size = layout.is_group() ? std::optional(layout.size()) : std::nullopt};
}

LayoutWish LayoutWish::from(wire::LayoutWish::Reader wish) {
  LayoutWish read{wish.getIsFile(), if_given<uint64_t>(wish.getBytes()),
                  if_given<uint32_t>(wish.getDataShards()),
                  if_given<uint32_t>(wish.getParityShards()),
                  if_given<uint32_t>(wish.getGroupSize())};
  for (const auto disk : wish.getDisks()) read.disks.emplace_back(disk);
  if (wish.getTree() < std::ssize(kTreeNames)) read.tree = if_given<Tree>(wish.getTree());
  read.is_recording = wish.getIsRecording();
  read.resumes = wish.getResumes();
  read.rendition_of = TitleId{wish.getRenditionOf()};
  read.replaces = TitleId{wish.getReplaces()};
  return read;
}

void LayoutWish::write_to(wire::LayoutWish::Builder wish) const {
  wish.setIsFile(is_file);
  wish.setIsRecording(is_recording);
  wish.setResumes(resumes);
  wish.setRenditionOf(raw(rendition_of));
  wish.setReplaces(raw(replaces));
  if (tree) wish.setTree(static_cast<int8_t>(*tree));
  if (bytes) wish.setBytes(static_cast<int64_t>(*bytes));
  if (data_shards) wish.setDataShards(static_cast<int16_t>(*data_shards));
  if (parity_shards) wish.setParityShards(static_cast<int16_t>(*parity_shards));
  if (group_size) wish.setGroupSize(static_cast<int32_t>(*group_size));
  write_texts(wish.initDisks(count_of(disks)), disks);
}

}  // namespace nadcast
