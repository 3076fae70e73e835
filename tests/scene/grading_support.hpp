// Measures of a pattern's struts that share no code with the scene.
#pragma once

#include <functional>

#include "support.hpp"

namespace meso::test {

std::string set(const std::string& name, const std::string& value);
/// A pattern of the standard cell, with no macrostructure unless `attributes` name one.
std::string lattice(const std::string& cell, const std::string& content,
                    const std::string& attributes = "");
std::vector<Strut> allStruts(const BoundPattern& pattern);
std::vector<std::string> standardStrutCells();

/// The share that the struts fill, of the points in the box that `within` accepts. It counts
/// `side` cubed evenly spread points.
double solidShareIn(const BoundPattern& pattern, const Bounds& box, int side = 64,
                    const std::function<bool(const Vec3&)>& within = nullptr);

/// How many pieces the struts make, if only ends that are equal to the last bit join them.
std::size_t piecesOf(const std::vector<Strut>& struts);
/// How many ends lie on another strut's centre line, or very near another end, without joining it.
std::size_t nearMisses(const std::vector<Strut>& struts);

}  // namespace meso::test
