// Collects faults, so that binding goes on after one and reports them all.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "diagnostics/codes.hpp"
#include "meso/document.hpp"

namespace meso::scene {

/// Thrown by work that needs something whose fault is already on the list.
struct Reported {};

class Faults {
 public:
  /// Thrown once the list is too long to be of use.
  struct Overflow {};

  /// Keeps one diagnostic for each place and code.
  void add(Diagnostic diagnostic);
  void add(Code code, const SourceLocation& where, std::string message, std::string hint = {});

  /// Whether `work` ended without a fault of its own. Cancellation passes through.
  template <class Work>
  bool attempt(Work&& work) {
    try {
      work();
      return true;
    } catch (const Error& error) {
      absorb(error);
    } catch (const Reported&) {
    }
    return false;
  }

  const Diagnostics& found() const { return found_; }

  /// Marks a named thing as being resolved, to find cycles and to bound the recursion.
  class Visit {
   public:
    Visit(Faults& faults, const void* thing, const std::string& name, const SourceLocation& where);
    ~Visit() { faults_.path_.pop_back(); }
    Visit(const Visit&) = delete;
    Visit& operator=(const Visit&) = delete;

   private:
    Faults& faults_;
  };

 private:
  void absorb(const Error& error);

  Diagnostics found_;
  std::set<std::tuple<std::string, int, int, std::string, std::string>> seen_;
  std::vector<std::pair<const void*, std::string>> path_;
};

/// Attempts several steps, whatever becomes of the earlier ones.
class Steps {
 public:
  explicit Steps(Faults& faults) : faults_(faults) {}
  template <class Work>
  bool operator()(Work&& work) {
    const bool done = faults_.attempt(work);
    failed_ |= !done;
    return done;
  }
  /// Throws Reported if any step failed.
  void finish() const {
    if (failed_) throw Reported{};
  }

 private:
  Faults& faults_;
  bool failed_ = false;
};

/// A named thing that is made on first use. If that fails, every use throws Reported.
template <class Made>
class Lazy {
 public:
  template <class Make>
  const Made& get(Faults& faults, const std::string& name, const SourceLocation& use, Make&& make) {
    if (!made_ && !failed_) {
      const Faults::Visit visit(faults, this, name, use);
      failed_ = !faults.attempt([&] { made_.emplace(make()); });
    }
    if (!made_) throw Reported{};
    return *made_;
  }

 private:
  std::optional<Made> made_;
  bool failed_ = false;
};

/// The attribute's place, or its element's if it has none.
const SourceLocation& placeOf(const Text& attribute, const Markup& element);

/// Throws `missing-attribute` if the text is empty.
void requireAttribute(const Text& attribute, std::string_view name, const Markup& element);

/// Throws `unknown-name`. `kind` says what was looked for, such as "unit cell".
[[noreturn]] void failUnknown(std::string_view kind, const Text& name,
                              const std::vector<std::string>& known);

std::string_view trimmed(std::string_view text);

/// The trimmed pieces between any of the separators, without the empty ones.
std::vector<std::string> split(std::string_view text, std::string_view separators);

template <class Map>
std::vector<std::string> keysOf(const Map& map) {
  std::vector<std::string> keys;
  keys.reserve(map.size());
  for (const auto& entry : map) keys.push_back(entry.first);
  return keys;
}

}  // namespace meso::scene
