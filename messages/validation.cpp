#include "messages/validation.hpp"

#include <capnp/dynamic.h>
#include <kj/debug.h>

namespace nadcast {
namespace {

// Where a struct's pointers lie, and what they point to. Asking the schema each time is too slow.
class Shape {
 public:
  explicit Shape(capnp::StructSchema schema)
      : tag_offset_(schema.getProto().getStruct().getDiscriminantOffset() * sizeof(uint16_t)),
        choices_(schema.getUnionFields().size()) {
    for (const auto field : schema.getFields()) {
      const capnp::Type type = field.getType();
      if (!type.isStruct() && !type.isList() && !type.isText() && !type.isData()) continue;
      const capnp::Type element = type.isList() ? type.asList().getElementType() : type;
      assert(field.getProto().isSlot() && !element.isList());
      const uint16_t tag = field.getProto().getDiscriminantValue();
      (tag < choices_.size() ? choices_[tag] : always_)
          .push_back({field.getProto().getSlot().getOffset(), type,
                      element.isStruct() ? std::make_shared<Shape>(element.asStruct()) : nullptr});
    }
  }

  void check(capnp::AnyStruct::Reader value) const {
    for (const Pointer& pointer : always_) check(pointer, value);
    if (choices_.empty()) return;
    const kj::ArrayPtr<const kj::byte> data = value.getDataSection();
    const size_t tag =
        tag_offset_ + 1 < data.size() ? data[tag_offset_] | data[tag_offset_ + 1] << 8 : 0;
    KJ_REQUIRE(tag < choices_.size(), "a union has a member that this version does not know");
    for (const Pointer& pointer : choices_[tag]) check(pointer, value);
  }

 private:
  struct Pointer {
    uint32_t index;
    capnp::Type type;
    std::shared_ptr<const Shape> shape;  // Of the struct, or of the list's structs.
  };

  static void check(const Pointer& pointer, capnp::AnyStruct::Reader parent) {
    const auto pointers = parent.getPointerSection();
    if (pointer.index >= pointers.size() || pointers[pointer.index].isNull()) return;
    const capnp::AnyPointer::Reader value = pointers[pointer.index];
    if (pointer.type.isStruct()) return pointer.shape->check(value.getAs<capnp::AnyStruct>());
    if (pointer.type.isText()) return void(value.getAs<capnp::Text>());
    if (pointer.type.isData()) return void(value.getAs<capnp::Data>());
    const auto list = value.getAs<capnp::DynamicList>(pointer.type.asList());
    if (pointer.shape) {
      for (const auto each : value.getAs<capnp::AnyList>().as<capnp::List<capnp::AnyStruct>>())
        pointer.shape->check(each);
      return;
    }
    const capnp::Type element = pointer.type.asList().getElementType();
    for (unsigned i = 0; (element.isText() || element.isData()) && i < list.size(); ++i) list[i];
  }

  size_t tag_offset_;
  std::vector<Pointer> always_;
  std::vector<std::vector<Pointer>> choices_;  // By the tag of the struct's union.
};

}  // namespace

void validate(wire::Envelope::Reader message) {
  static const Shape kEnvelope(capnp::Schema::from<wire::Envelope>());
  // Copying a struct also follows the pointers that the schema does not know.
  message.totalSize();
  kEnvelope.check(message);
}

void validate(wire::Presentation::Reader presentation) {
  static const Shape kPresentation(capnp::Schema::from<wire::Presentation>());
  kPresentation.check(presentation);
}

}  // namespace nadcast
