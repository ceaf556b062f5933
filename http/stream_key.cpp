#include "http/stream_key.hpp"

#include <fmt/core.h>
#include <sodium.h>

#include "http/url.hpp"

namespace nadcast {
namespace {

constexpr int kBase64 = sodium_base64_VARIANT_URLSAFE_NO_PADDING;
// In hexadecimal digits.
constexpr size_t kSignatureSize = 32;
constexpr size_t kEntrySize = 16;

std::string to_base64(std::string_view text) {
  std::string encoded(sodium_base64_encoded_len(text.size(), kBase64), '\0');
  sodium_bin2base64(encoded.data(), encoded.size(), reinterpret_cast<const uint8_t*>(text.data()),
                    text.size(), kBase64);
  encoded.pop_back();
  return encoded;
}

// Empty if it is malformed.
std::string from_base64(std::string_view encoded) {
  std::string text(encoded.size(), '\0');
  size_t size = 0;
  sodium_base642bin(reinterpret_cast<uint8_t*>(text.data()), text.size(), encoded.data(),
                    encoded.size(), nullptr, &size, nullptr, kBase64);
  text.resize(size);
  return text;
}

}  // namespace

std::string StreamKey::text(const Access& access) const {
  const std::string content =
      fmt::format("{:016x}{}", raw(entry), to_base64(query.empty() ? name : name + '/' + query));
  return access.sign("stream " + content).substr(0, kSignatureSize) + content;
}

Result<StreamKey> StreamKey::parse(std::string_view text, const Access& access) {
  if (text.size() <= kSignatureSize + kEntrySize) return fail(wrong_stream_key());
  const std::string content = from_base64(text.substr(kSignatureSize + kEntrySize));
  const size_t slash = content.find('/');
  StreamKey key{
      content.substr(0, slash), slash == std::string::npos ? "" : content.substr(slash + 1),
      TitleId{parse_number<uint64_t>(text.substr(kSignatureSize, kEntrySize), 16).value_or(0)}};
  const std::string genuine = key.text(access);
  if (genuine.size() != text.size() || sodium_memcmp(genuine.data(), text.data(), text.size()) != 0)
    return fail(wrong_stream_key());
  return key;
}

}  // namespace nadcast
