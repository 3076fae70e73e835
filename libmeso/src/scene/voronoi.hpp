// The Voronoi and Delaunay graphs of scattered points.
#pragma once

#include "scene/graph.hpp"
#include "scene/stochastic_points.hpp"

namespace meso::scene {

/// In spacings: nodes that a shorter edge would join become one.
inline constexpr double shortestEdge = 0.2;

/// The edges of the cells of the kept points, each once.
Graph voronoiGraph(const Scatter& scatter, const Context& context);

/// From each kept point to the points whose cells share a face with its own, each once.
Graph delaunayGraph(const Scatter& scatter, const Context& context);

}  // namespace meso::scene
