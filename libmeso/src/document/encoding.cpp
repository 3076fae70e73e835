#include "document/encoding.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <memory>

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
};

/// After appendix F of the XML recommendation. Longer starts come before their own beginnings.
constexpr std::array<Signature, 5> marks{{{"\xEF\xBB\xBF"sv, "UTF-8"},
                                          {"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                          {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                          {"\xFF\xFE"sv, "UTF-16LE"},
                                          {"\xFE\xFF"sv, "UTF-16BE"}}};
constexpr std::array<Signature, 4> wideStarts{{{"<\0\0\0"sv, "UTF-32LE"},
                                               {"\0\0\0<"sv, "UTF-32BE"},
                                               {"<\0"sv, "UTF-16LE"},
                                               {"\0<"sv, "UTF-16BE"}}};

/// What iconv calls the encoding that editors and scripts mean by a name. Windows saves its own
/// supersets under the names of the Asian standards, and only there is 0x5C a backslash.
std::string iconvName(const std::string& declared) {
  constexpr std::array<std::pair<std::string_view, const char*>, 14> names{
      {{"UTF8", "UTF-8"},
       {"CP65001", "UTF-8"},
       // The declaration was just read as single bytes, so a wide encoding is a leftover.
       {"UTF16", "UTF-8"},
       {"UTF32", "UTF-8"},
       {"UCS", "UTF-8"},
       {"ISO10646", "UTF-8"},
       {"UNICODE", "UTF-8"},
       {"SHIFTJIS", "CP932"},
       {"SJIS", "CP932"},
       {"GB2312", "GB18030"},
       {"EUCKR", "CP949"},
       {"KSC5601", "CP949"},
       {"MACROMAN", "MACINTOSH"},
       {"WINDOWS949", "CP949"}}};
  std::string bare = declared.starts_with("X-") ? declared.substr(2) : declared;
  std::erase_if(bare, [](char c) { return c == '-' || c == '_'; });
  if (bare.empty() || bare.ends_with("X0213")) return declared;
  for (const auto& name : names) {
    if (bare.starts_with(name.first)) return name.second;
  }
  // Python writes such names as latin-1, iso8859_2 and koi8_r.
  return toUtf8({}, declared) ? declared : bare;
}

/// In capitals, for text whose first bytes are ASCII.
std::string declaredEncoding(std::string_view bytes) {
  if (!bytes.starts_with("<?xml")) return "UTF-8";
  const std::string_view declaration = bytes.substr(0, bytes.find('>'));
  const std::size_t open = declaration.find_first_of("\"'", declaration.find("encoding"));
  if (open == std::string_view::npos) return "UTF-8";
  std::string name;
  for (const char c : declaration.substr(open + 1)) {
    const char capital = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
    const bool letter = capital >= 'A' && capital <= 'Z', digit = c >= '0' && c <= '9';
    if (!letter && !digit && c != '-' && c != '_' && c != '.') break;
    name += capital;
  }
  return name.empty() ? "UTF-8" : name;
}

struct Encoding {
  std::string name, iconvName;
};

/// Takes a byte-order mark off the bytes.
Encoding takeEncoding(std::string_view& bytes) {
  for (const Signature& mark : marks) {
    if (!bytes.starts_with(mark.start)) continue;
    bytes.remove_prefix(mark.start.size());
    return {mark.encoding, mark.encoding};
  }
  std::string start(bytes.substr(0, 4));
  std::replace_if(
      start.begin(), start.end(), [](char c) { return whiteSpace.find(c) != std::string::npos; },
      '<');
  for (const Signature& wide : wideStarts) {
    if (start.starts_with(wide.start)) return {wide.encoding, wide.encoding};
  }
  const std::string declared = declaredEncoding(bytes);
  return {declared, iconvName(declared)};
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

/// Converts as far as it can, and leaves the rest in `bytes`. Empty for an unknown encoding.
std::optional<std::string> takeText(std::string_view& bytes, const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return {};
  const std::unique_ptr<void, int (*)(iconv_t)> owner(converter, iconv_close);
  std::string text;
  char* in = const_cast<char*>(bytes.data());
  std::size_t unread = bytes.size();
  const auto step = [&](char** from) {
    std::array<char, 4096> piece{};
    char* out = piece.data();
    std::size_t room = piece.size();
    const bool more = iconv(converter, from, &unread, &out, &room) == SIZE_MAX && errno == E2BIG;
    text.append(piece.data(), out);
    return more;
  };
  while (step(&in)) {
  }
  bytes.remove_prefix(bytes.size() - unread);
  // Some converters hold a letter back, in case an accent follows.
  step(nullptr);
  return text;
}

std::string convert(std::string_view bytes, const Encoding& encoding, const std::string& file) {
  std::optional<std::string> converted = takeText(bytes, encoding.iconvName);
  if (!converted) {
    fail(Code::malformedXml, {file, 1, 1},
         fmt::format("the encoding '{}' is not known", encoding.name),
         "Save the file as UTF-8, and declare that.");
  }
  std::string text = withLineFeeds(std::move(*converted));
  if (!bytes.empty()) {
    fail(Code::malformedXml, Locator(text, file).at(text.size()),
         fmt::format("the bytes here are not {}", encoding.name), saveAsUtf8);
  }
  return text;
}

}  // namespace

std::optional<std::string> toUtf8(std::string_view bytes, const std::string& encoding) {
  std::optional<std::string> text = takeText(bytes, encoding);
  return bytes.empty() ? std::move(text) : std::nullopt;
}

std::string decode(std::string_view bytes, const std::string& file) {
  const Encoding encoding = takeEncoding(bytes);
  std::string text = encoding.iconvName == "UTF-8" ? withLineFeeds(std::string(bytes))
                                                   : convert(bytes, encoding, file);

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
