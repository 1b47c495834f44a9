// Families that are a transformation of standard noise, which comes last among the arguments.

struct NormalFromNoise {
  static constexpr auto kNoise = &Stream::normals;
  static double edge(double mean, double sd, double /*z*/) {
    return sd < 0 || sd == kInf ? kNaN : mean;
  }
  STOCHSIM_INLINE static Pack value(Pack mean, Pack sd, Pack z) {
    return with_edges(mean + sd * z, sd >= 0.0, edge, mean, sd, z);
  }
};

struct LogNormalFromNoise {
  static constexpr auto kNoise = &Stream::normals;
  STOCHSIM_INLINE static Pack value(Pack mean, Pack sd, Pack z) {
    return exp(NormalFromNoise::value(mean, sd, z));
  }
};

struct UniformFromNoise {
  static constexpr auto kNoise = &Stream::uniforms;
  STOCHSIM_INLINE static Pack value(Pack min, Pack max, Pack u) {
    const Pack width = max - min;
    return both(width >= 0.0, width < kInf) ? min + width * u : splat(kNaN);
  }
};

struct ExponentialFromNoise {
  static constexpr auto kNoise = &Stream::exponentials;
  STOCHSIM_INLINE static Pack value(Pack rate, Pack e) {
    return rate > 0.0 ? e / rate : splat(kNaN);
  }
};

struct CauchyFromNoise {
  static constexpr auto kNoise = &Stream::uniforms;
  static double standard(double u) { return std::tan(kPi * (u - 0.5)); }
  STOCHSIM_INLINE static Pack value(Pack location, Pack scale, Pack u) {
    return NormalFromNoise::value(location, scale, each_lane(standard, u));
  }
};

struct LogisticFromNoise {
  static constexpr auto kNoise = &Stream::uniforms;
  STOCHSIM_INLINE static Pack value(Pack location, Pack scale, Pack u) {
    return NormalFromNoise::value(location, abs(scale), log(u / (1.0 - u)));
  }
};

struct WeibullFromNoise {
  static constexpr auto kNoise = &Stream::exponentials;
  STOCHSIM_INLINE static Pack value(Pack shape, Pack scale, Pack e) {
    const Mask valid = (shape > 0.0) & (shape < kInf) & (scale > 0.0) & (scale < kInf);
    return valid ? scale * exp(log(e) / shape) : (scale == 0.0 ? Pack{} : splat(kNaN));
  }
};

struct GeometricFromNoise {
  static constexpr auto kNoise = &Stream::exponentials;
  STOCHSIM_INLINE static Pack value(Pack prob, Pack e) {
    return both(prob > 0.0, prob <= 1.0) ? floor(e / -log1p(-prob)) : splat(kNaN);
  }
};
