#include "document/encoding.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cerrno>
#include <cstdint>

#include "diagnostics/codes.hpp"

namespace meso::xml {
namespace {

using namespace std::string_view_literals;

constexpr const char* saveAsUtf8 =
    "Save the file as UTF-8, or name its encoding: <?xml version=\"1.0\" "
    "encoding=\"windows-1252\"?>.";

struct Signature {
  std::string_view start;
  const char* encoding;
  bool isMark;
};

/// After appendix F of the XML recommendation. Longer starts come before their own beginnings.
constexpr std::array<Signature, 9> signatures{{{"\xEF\xBB\xBF"sv, "UTF-8", true},
                                               {"\xFF\xFE\0\0"sv, "UTF-32LE", true},
                                               {"\0\0\xFE\xFF"sv, "UTF-32BE", true},
                                               {"\xFF\xFE"sv, "UTF-16LE", true},
                                               {"\xFE\xFF"sv, "UTF-16BE", true},
                                               {"<\0\0\0"sv, "UTF-32LE", false},
                                               {"\0\0\0<"sv, "UTF-32BE", false},
                                               {"<\0"sv, "UTF-16LE", false},
                                               {"\0<"sv, "UTF-16BE", false}}};

/// In capitals, for text whose first bytes are ASCII.
std::string declaredEncoding(std::string_view bytes) {
  if (!bytes.starts_with("<?xml")) return "UTF-8";
  const std::string_view declaration = bytes.substr(0, bytes.find('>'));
  const std::size_t open = declaration.find_first_of("\"'", declaration.find("encoding"));
  if (open == std::string_view::npos) return "UTF-8";
  std::string name;
  for (const unsigned char c : declaration.substr(open + 1)) {
    if (!std::isalnum(c) && c != '-' && c != '_' && c != '.') break;
    name += static_cast<char>(std::toupper(c));
  }
  // The declaration was just read as single bytes, so a wide encoding is a leftover.
  return name.empty() || name.starts_with("UTF-16") || name.starts_with("UTF-32") ? "UTF-8" : name;
}

std::string withLineFeeds(std::string text) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] == '\n') continue;
    text[kept++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(kept);
  return text;
}

std::string convert(std::string_view bytes, const std::string& encoding, const std::string& file) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    fail(Code::malformedXml, {file, 1, 1}, fmt::format("the encoding '{}' is not known", encoding),
         "Save the file as UTF-8, and declare that.");
  }
  std::string text;
  char* in = const_cast<char*>(bytes.data());
  std::size_t unread = bytes.size();
  for (bool more = true; more;) {
    std::array<char, 4096> piece{};
    char* out = piece.data();
    std::size_t room = piece.size();
    more = iconv(converter, &in, &unread, &out, &room) == SIZE_MAX && errno == E2BIG;
    text.append(piece.data(), out);
  }
  iconv_close(converter);
  text = withLineFeeds(std::move(text));
  if (unread > 0) {
    fail(Code::malformedXml, Locator(text, file).at(text.size()),
         fmt::format("the bytes here are not {}", encoding), saveAsUtf8);
  }
  return text;
}

}  // namespace

std::string decode(std::string_view bytes, const std::string& file) {
  std::string encoding = declaredEncoding(bytes);
  for (const Signature& signature : signatures) {
    if (!bytes.starts_with(signature.start)) continue;
    encoding = signature.encoding;
    if (signature.isMark) bytes.remove_prefix(signature.start.size());
    break;
  }
  std::string text =
      encoding == "UTF-8" ? withLineFeeds(std::string(bytes)) : convert(bytes, encoding, file);

  std::size_t bad = findBadCharacter(text);
  if (bad == std::string::npos) return text;
  const SourceLocation place = Locator(text, file).at(bad);
  if (const std::optional<char32_t> character = nextCharacter(text, bad)) {
    fail(Code::malformedXml, place,
         fmt::format("XML does not allow the character U+{:04X}", std::uint32_t{*character}),
         "Remove it; most editors do not show it.");
  }
  fail(Code::malformedXml, place,
       fmt::format("the byte 0x{:02X} is not UTF-8", static_cast<unsigned char>(text[bad])),
       saveAsUtf8);
}

std::optional<char32_t> nextCharacter(std::string_view text, std::size_t& offset) {
  const auto lead = static_cast<unsigned char>(text[offset]);
  if (lead < 0x80) {
    ++offset;
    return lead;
  }
  const std::size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC0 || lead > 0xF4 || text.size() - offset < length) return {};
  char32_t character = lead & (0x7FU >> length);
  for (const unsigned char byte : text.substr(offset + 1, length - 1)) {
    if ((byte & 0xC0) != 0x80) return {};
    character = character << 6 | (byte & 0x3FU);
  }
  constexpr std::array<char32_t, 5> least{0, 0, 0x80, 0x800, 0x10000};
  if (character < least[length]) return {};
  offset += length;
  return character;
}

void appendCharacter(std::string& text, char32_t character) {
  const int more = character < 0x80 ? 0 : character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
  constexpr std::array<unsigned, 4> leads{0, 0xC0, 0xE0, 0xF0};
  text += static_cast<char>(leads[more] | character >> 6 * more);
  for (int i = more - 1; i >= 0; --i) text += static_cast<char>(0x80 | (character >> 6 * i & 0x3F));
}

bool isCharacter(char32_t c) {
  return (c >= 0x20 && c <= 0xD7FF) || c == '\t' || c == '\n' || c == '\r' ||
         (c >= 0xE000 && c <= 0xFFFD) || (c >= 0x10000 && c <= 0x10FFFF);
}

std::size_t findBadCharacter(std::string_view text) {
  for (std::size_t next = 0; next < text.size();) {
    const std::size_t start = next;
    if (!isCharacter(nextCharacter(text, next).value_or(0))) return start;
  }
  return std::string_view::npos;
}

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(whiteSpace), text.size()));
  return text.substr(0, text.find_last_not_of(whiteSpace) + 1);
}

SourceLocation Locator::at(std::size_t offset) {
  offset = std::min(offset, text_.size());
  const auto beginsCharacter = [](char byte) { return (byte & 0xC0) != 0x80; };
  while (offset_ > offset) {
    if (text_[--offset_] == '\n') {
      offset_ = offset_ == 0 ? 0 : text_.rfind('\n', offset_ - 1) + 1;
      --place_.line;
      place_.column = 1;
    } else if (beginsCharacter(text_[offset_])) {
      --place_.column;
    }
  }
  for (; offset_ < offset; ++offset_) {
    if (text_[offset_] == '\n') {
      ++place_.line;
      place_.column = 1;
    } else if (beginsCharacter(text_[offset_])) {
      ++place_.column;
    }
  }
  return place_;
}

}  // namespace meso::xml
