"""Sand indices, temperature and plot statistics from scenes, after Supe et al. 2020."""
