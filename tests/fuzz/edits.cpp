#include "tests/fuzz/edits.hpp"

#include <capnp/dynamic.h>
#include <kj/debug.h>

#include <cmath>
#include <random>

namespace nadcast::fuzz {
namespace {

using capnp::DynamicList;
using capnp::DynamicStruct;
using capnp::DynamicValue;
using Kind = capnp::schema::Type;

constexpr size_t kMaxEdits = 6;

// Near the old value, or at an edge.
template <class Number>
DynamicValue::Reader changed_number(const DynamicValue::Reader& old, Choices& choices) {
  const auto was =
      static_cast<uint64_t>(static_cast<std::make_unsigned_t<Number>>(old.as<Number>()));
  const uint64_t small = choices.below(64);
  const uint64_t bit = uint64_t{1} << small % (8 * sizeof(Number));
  const uint64_t sign = uint64_t{1} << (8 * sizeof(Number) - 1);
  const std::array<uint64_t, 10> values{0,         was + 1, was - 1,    small, was + small,
                                        was ^ bit, bit,     UINT64_MAX, sign,  sign - 1};
  return static_cast<Number>(values[choices.below(values.size())]);
}

DynamicValue::Reader changed(capnp::Type type, const DynamicValue::Reader& old, Choices& choices) {
  static constexpr std::array kTexts{"",        "d1",      "d2",   "d3",     "net",
                                     "manager", "gateway", "film", "nobody", "\xff\"\n"};
  static constexpr std::array kFloats{0.0, -1.0, 1e30, double{INFINITY}, double{NAN}};
  const auto text = [&] { return capnp::Text::Reader(kTexts[choices.below(kTexts.size())]); };
  switch (type.which()) {
    case Kind::BOOL:
      return !old.as<bool>();
    case Kind::INT8:
      return changed_number<int8_t>(old, choices);
    case Kind::INT16:
      return changed_number<int16_t>(old, choices);
    case Kind::INT32:
      return changed_number<int32_t>(old, choices);
    case Kind::INT64:
      return changed_number<int64_t>(old, choices);
    case Kind::UINT8:
      return changed_number<uint8_t>(old, choices);
    case Kind::UINT16:
      return changed_number<uint16_t>(old, choices);
    case Kind::UINT32:
      return changed_number<uint32_t>(old, choices);
    case Kind::UINT64:
      return changed_number<uint64_t>(old, choices);
    case Kind::FLOAT32:
    case Kind::FLOAT64:
      return kFloats[choices.below(kFloats.size())];
    case Kind::TEXT:
      return text();
    case Kind::DATA:
      return capnp::Data::Reader(text().asBytes());
    case Kind::ENUM:
      return capnp::DynamicEnum(type.asEnum(), static_cast<uint16_t>(choices.below(12)));
    default:
      return capnp::VOID;
  }
}

void edit_struct(DynamicStruct::Builder record, Choices& choices);

void edit_list(DynamicList::Builder list, Choices& choices) {
  const capnp::Type type = list.getSchema().getElementType();
  if (list.size() == 0 || type.isList()) return;
  const auto index = static_cast<unsigned>(choices.below(list.size()));
  if (type.isStruct()) return edit_struct(list[index].as<DynamicStruct>(), choices);
  list.set(index, changed(type, list.asReader()[index], choices));
}

// Cuts it short, or repeats its elements.
void resize_list(DynamicStruct::Builder record, capnp::StructSchema::Field field,
                 Choices& choices) {
  capnp::MallocMessageBuilder scratch;
  const auto kept =
      scratch.getOrphanage().newOrphanCopy(record.asReader().get(field).as<DynamicList>());
  const auto old = kept.getReader();
  const auto size = static_cast<unsigned>(choices.below(old.size() + 3));
  auto list = record.init(field, size).as<DynamicList>();
  for (unsigned i = 0; i < size && old.size() > 0; ++i) list.set(i, old[i % old.size()]);
}

void edit_struct(DynamicStruct::Builder record, Choices& choices) {
  const auto fields = record.getSchema().getFields();
  if (fields.size() == 0) return;
  auto field = fields[static_cast<unsigned>(choices.below(fields.size()))];
  if (field.getProto().getDiscriminantValue() != capnp::schema::Field::NO_DISCRIMINANT) {
    // Mostly stays with the union's present member.
    const auto present = record.which();
    if (choices.below(8) == 7 || present == nullptr) {
      record.clear(field);
    } else {
      field = KJ_ASSERT_NONNULL(present);
    }
  }
  const capnp::Type type = field.getType();
  if (type.isStruct()) {
    if (choices.below(16) == 15) return record.clear(field);
    edit_struct(record.get(field).as<DynamicStruct>(), choices);
  } else if (type.isList()) {
    if (record.get(field).as<DynamicList>().size() == 0 || choices.below(4) == 3)
      resize_list(record, field, choices);
    edit_list(record.get(field).as<DynamicList>(), choices);
  } else {
    record.set(field, changed(type, record.asReader().get(field), choices));
  }
}

}  // namespace

std::vector<Choices> edits_in(std::string_view input) {
  std::vector<Choices> edits;
  for (size_t at = 0; at < input.size() && edits.size() < kMaxEdits; at += kEditBytes)
    edits.emplace_back(input.substr(at, kEditBytes));
  return edits;
}

Seeds edit_seeds(size_t count) {
  Seeds seeds(count, std::string(kEditBytes, '\0'));
  for (size_t i = 0; i < count; ++i) {
    std::ranges::generate(seeds[i], std::mt19937(i));
    seeds[i][0] = static_cast<char>(i);
  }
  return seeds;
}

Bytes edited(const Bytes& message, capnp::StructSchema schema, Choices& choices) {
  if (choices.below(8) == 7) {
    std::string bytes(message.text());
    const size_t at = choices.below(bytes.size());
    bytes[at] = static_cast<char>(choices.below(256));
    return Bytes::copy_of(bytes);
  }
  capnp::MallocMessageBuilder builder;
  capnp::initMessageBuilderFromFlatArrayCopy(as_words(message), builder);
  for (size_t edits = 1 + choices.below(3); edits > 0; --edits)
    edit_struct(builder.getRoot<DynamicStruct>(schema), choices);
  return encode(builder);
}

}  // namespace nadcast::fuzz
