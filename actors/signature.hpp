// HMAC-SHA-256, in hexadecimal.
#pragma once

#include <string>
#include <string_view>

namespace nadcast {

std::string signature_of(std::string_view key, std::string_view text);

// Takes as long whichever of its digits are wrong.
bool is_signature_of(std::string_view signature, std::string_view key, std::string_view text);

}  // namespace nadcast
