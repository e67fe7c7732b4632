<template>
  <p>{{ $route.path }} in {{ $prices.currency }}</p>
</template>
