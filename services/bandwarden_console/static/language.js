// The choosers of language and time zone. Each is a cookie, which the server reads.
for (const chooser of document.querySelectorAll("select[data-cookie]")) {
  chooser.onchange = () => {
    document.cookie = `${chooser.dataset.cookie}=${encodeURIComponent(chooser.value)}; path=/; max-age=34560000; samesite=lax`;
    location.reload();
  };
}
