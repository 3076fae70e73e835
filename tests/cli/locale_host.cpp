// A host program that takes its user's locale, as those with a window do, and then builds:
// locale_host DOCUMENT OUTPUT... It prints a half in that locale, then the volume in thousandths.
#include <clocale>
#include <cstdio>
#include <locale>

#include "meso/build.hpp"

int main(int argc, char** argv) {
  try {
    std::setlocale(LC_ALL, "");
    std::locale::global(std::locale(""));
    const meso::Document document = meso::readDocument(argv[1]);
    const meso::Scene scene(document, {.loader = meso::standardLoader()});
    meso::writeDocument(document, "copy.mesoz");
    const double volume = meso::build(scene, {argv + 2, argv + argc}).total.volume;
    std::printf("%.1f %.0f\n", 0.5, 1000 * volume);
  } catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    return 1;
  }
  return 0;
}
